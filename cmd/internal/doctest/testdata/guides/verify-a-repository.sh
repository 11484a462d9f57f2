# The reader has a key and a policy, and has signed one of three images.
signet init >/dev/null
signet sign $R/app:1.0 >/dev/null
