module accounts

go 1.19

require (
	github.com/lib/pq v1.10.7
	grantd.example/grantd v0.0.0
)

replace grantd.example/grantd => ../../../clients/go
