package kubeapi

import (
	"net/http"
	"time"
)

// toleratedSkew is well above the error of a Date header, which counts seconds and takes time to arrive.
const toleratedSkew = 20 * time.Second

// Now is the time by the API server's clock, if its last reply showed that to differ from this machine's.
// Replicas that go by it agree with each other, and with whoever checks their certificate.
func (c *Client) Now() time.Time { return time.Now().Add(time.Duration(c.skew.Load())) }

func (c *Client) noteClock(resp *http.Response) {
	date, err := http.ParseTime(resp.Header.Get("Date"))
	if err != nil {
		return
	}
	skew := time.Until(date)
	if skew.Abs() < toleratedSkew {
		skew = 0
	}
	c.skew.Store(int64(skew))
}
