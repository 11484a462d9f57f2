package cloud

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/base/loginquery"
)

var noneSaved = auth.StaticCredential("", auth.EmptyCredential)

func TestVendorsHosts(t *testing.T) {
	for host, want := range map[string]vendorRegistry{
		"123456789012.dkr.ecr.us-east-1.amazonaws.com":     {Vendor: "amazon", Region: "us-east-1"},
		"123456789012.dkr.ecr.cn-north-1.amazonaws.com.cn": {Vendor: "amazon", Region: "cn-north-1"},
		"123456789012.dkr-ecr.eu-west-1.on.aws":            {Vendor: "amazon", Region: "eu-west-1", DualStack: true},
		"123456789012.dkr.ecr-fips.us-gov-west-1.amazonaws.com": {
			Vendor: "amazon", Region: "us-gov-west-1", FIPS: true,
		},
		"Acme.azurecr.io:443":            {Vendor: "azure", Host: "acme.azurecr.io"},
		"acme-a1b2c3.azurecr.us":         {Vendor: "azure", Host: "acme-a1b2c3.azurecr.us"},
		"gcr.io":                         {Vendor: "google"},
		"eu.gcr.io":                      {Vendor: "google"},
		"europe-west1-docker.pkg.dev":    {Vendor: "google"},
		"docker.me-central2.rep.pkg.dev": {Vendor: "google"},
	} {
		got, _ := vendorOf(host)
		require.Equal(t, want, got, host)
	}
}

func TestALookAlikeIsNoVendorsHost(t *testing.T) {
	for _, host := range []string{
		"123456789012.dkr.ecr.us-east-1.amazonaws.com.example", "123456789012.dkr.ecr.us-east-1.amazonaws.co",
		"123456789012.dkr.ecr.s3.amazonaws.com", "123456789012.dkr.ecr.s3-us-west-2.amazonaws.com",
		"123456789012.dkr.ecr.s3-website-us-east-1.amazonaws.com", "x.123456789012.dkr.ecr.us-east-1.amazonaws.com",
		"123456789012.dkr.ecr.us-east-1xamazonaws.com", "acme.azurecr.io.example", "acmeazurecr.io", "azurecr.io",
		"acme.azurecr.de", "example/acme.azurecr.io", "acme.azurecr.io@example", "acme.azurecr.io:5000",
		"notgcr.io", "gcr.io.example", "gcr.io\n", "gcr.İo", "us-docker.pkg.dev.example", "us-docker.xpkg.dev", "",
		"docker.us.rep.pkg.dev.example", "docker.a.b.rep.pkg.dev",
	} {
		_, isVendors := vendorOf(host)
		require.False(t, isVendors, host)
	}
}

func TestALoginIsRenewedBeforeItExpires(t *testing.T) {
	install(t, "plain")
	var ahead time.Duration
	source := newLogins(func() time.Time { return time.Now().Add(ahead) }).after(noneSaved)
	password := func(query loginquery.Query) string {
		credential, err := source(loginquery.With(t.Context(), query), "gcr.io")
		require.NoError(t, err)
		require.Equal(t, "google", credential.Username)
		return credential.Password
	}
	first := password(loginquery.Query{})
	ahead = 5 * time.Minute
	require.Equal(t, first, password(loginquery.Query{}))
	afterRefusal := password(loginquery.Query{Refused: true})
	require.NotEqual(t, first, afterRefusal)
	require.Equal(t, afterRefusal, password(loginquery.Query{Refused: true}))
	ahead = 45 * time.Minute
	require.NotEqual(t, afterRefusal, password(loginquery.Query{}))
}

// passedOver gives the reason why there is no login.
func passedOver(ctx context.Context, t *testing.T) (cause error) {
	ctx = loginquery.WithListener(ctx, func(heard error) { cause = heard })
	credential, err := WithLogins(noneSaved)(ctx, "gcr.io")
	require.NoError(t, err)
	require.Zero(t, credential)
	return cause
}

func TestWhenThereIsNoLogin(t *testing.T) {
	install(t, "plain")
	unencrypted := loginquery.With(t.Context(), loginquery.Query{PlainHTTP: true})
	require.ErrorContains(t, passedOver(unencrypted, t), "plain HTTP")
	t.Setenv(LoginsVariable, "off")
	require.NoError(t, passedOver(t.Context(), t))
	t.Setenv(LoginsVariable, "of")
	require.ErrorContains(t, passedOver(t.Context(), t), "neither on nor off")

	install(t, "crash")
	require.False(t, loginquery.IsQuiet(passedOver(t.Context(), t)))
	t.Setenv("PATH", "")
	require.True(t, loginquery.IsQuiet(passedOver(t.Context(), t)))

	install(t, "hang")
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, passedOver(ctx, t), context.DeadlineExceeded)
}
