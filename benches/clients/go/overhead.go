// Does for Go what overhead.py does: overhead ADDRESS SECONDS
package main

import (
	"context"
	"encoding/json"
	"log"
	"os"
	"sort"
	"time"

	"google.golang.org/grpc"

	"grantd.example/grantd"
	"grantd.example/grantd/grantdv1"
)

const user = "ana@example.com"

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	address := os.Args[1]
	duration := must(time.ParseDuration(os.Args[2] + "s"))
	stub := grantdv1.NewAuthorizationServiceClient(must(grpc.Dial(address, grpc.WithInsecure())))
	client := must(grantd.New(grantd.Config{Address: address}))

	throughStub := func(ctx context.Context) bool {
		request := &grantdv1.CheckObjectRequest{User: user, Object: "Account", Access: grantdv1.ObjectAccess_OBJECT_ACCESS_EDIT}
		return must(stub.CheckObject(ctx, request)).Allowed
	}
	ways := map[string]func(context.Context) bool{
		"stub": throughStub,
		"stub with a deadline": func(ctx context.Context) bool {
			ctx, cancel := context.WithTimeout(ctx, time.Second)
			defer cancel()
			return throughStub(ctx)
		},
		"client": func(ctx context.Context) bool {
			return must(client.Can(ctx, user, grantd.Edit, "Account"))
		},
	}

	times := map[string][]float64{}
	for end := time.Now().Add(duration); time.Now().Before(end); {
		for name, call := range ways {
			start := time.Now()
			if !call(context.Background()) {
				log.Fatal("the check was denied")
			}
			times[name] = append(times[name], time.Since(start).Seconds()*1e6)
		}
	}
	medians := map[string]float64{}
	for name, samples := range times {
		sort.Float64s(samples)
		medians[name] = samples[len(samples)/2]
	}
	os.Stdout.Write(must(json.Marshal(medians)))
}
