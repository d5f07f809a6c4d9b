# Go, and Debian's sources of what the Go client and its tests import, so that no module is downloaded.
# gRPC would settle for protobuf 1.3, which cannot encode the generated messages.
go_sources=/usr/share/gocode/src
if ! command -v go >/dev/null || [ ! -d $go_sources/google.golang.org/grpc ] || [ ! -d $go_sources/github.com/lib/pq ] ||
    [ ! -f $go_sources/github.com/golang/protobuf/proto/wrappers.go ]; then
    debian golang-go golang-github-golang-protobuf-1-5-dev golang-google-grpc-dev golang-github-lib-pq-dev
fi
