// Package grantd is the client of grantd, an authorization sidecar for Salesforce-style
// permissions and sharing.
//
//	authz, err := grantd.New(grantd.Config{})
//	...
//	err = authz.Require(ctx, "ana@example.com", grantd.Edit, "Account.Phone")
//
// A denial is a *DeniedError. When grantd gives no answer, the error is a *NoAnswerError, and
// nothing is allowed. Package grantdv1 has the generated stubs, and package grantdtest runs the
// real server in a test.
package grantd
