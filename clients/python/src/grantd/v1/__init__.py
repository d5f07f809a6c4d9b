"""The messages of `grantd.v1`, generated from the protos. Send any request with `Client.call`."""
