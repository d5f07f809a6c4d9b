//! Each kind of caller against each route.

use std::fs;

use prost::Message;
use tempfile::TempDir;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_util::either::Either;
use tonic::Code;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;
use tonic_reflection::pb::v1::{ServerReflectionRequest, ServerReflectionResponse};

use super::raw::{Raw, answer, framed, outcome};
use super::*;
use crate::support::pki::{Authority, Issued, TlsClient};
use crate::support::{Server, grantd};

const ROLES: [&str; 4] = ["check", "read", "write", "follow"];
const ENVOY: &str = "/envoy.service.auth.v3.Authorization/Check";

pub const CALLERS: &str = "
callers:
  - { name: admin, token: token-of-the-admin, roles: [check, read, write, follow], orgs: ['*'] }
  - { name: stranger, token: token-of-the-stranger, roles: [check, read, write, follow], orgs: [other] }
  - { name: checker, token: token-of-the-check, roles: [check], orgs: ['*'] }
  - { name: reader, token: token-of-the-read, roles: [read], orgs: ['*'] }
  - { name: writer, token: token-of-the-write, roles: [write], orgs: ['*'] }
  - { name: follower, token: token-of-the-follow, roles: [follow], orgs: ['*'] }
  - { name: app, certificate: app.test, roles: [check, read, write, follow], orgs: ['*'] }
  - { name: guest, certificate: guest.test, roles: [check, read, write, follow], orgs: [other] }
";

/// A server with TLS and [`CALLERS`]. Its folder holds `tls.crt`, `tls.key`, `ca.crt` and `callers.yaml`.
pub fn secured(authority: &Authority) -> (Server, TempDir) {
    let (folder, own) = (TempDir::new().unwrap(), authority.issue("127.0.0.1"));
    let files = [
        ("--tls-cert", "tls.crt", own.certificate),
        ("--tls-key", "tls.key", own.key),
        ("--tls-client-ca", "ca.crt", authority.pem()),
        ("--callers", "callers.yaml", CALLERS.to_owned()),
    ];
    let arguments = files.map(|(flag, name, content)| {
        fs::write(folder.path().join(name), content).unwrap();
        format!("{flag}={}", folder.path().join(name).display())
    });
    (Server::from_yaml_with(ORG, arguments), folder)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    NoHandshake,
    Unauthenticated,
    Denied,
    Passed,
}

struct Caller {
    tls: Option<TlsClient>,
    token: Option<String>,
}

impl Caller {
    async fn dial(&self, address: &str) -> impl AsyncRead + AsyncWrite + Unpin + Send + use<> {
        match &self.tls {
            Some(tls) => Either::Left(tls.dial(address).await.unwrap()),
            None => Either::Right(TcpStream::connect(address).await.unwrap()),
        }
    }

    async fn grpc(&self, server: &Server) -> Raw {
        let mut client = Raw::over(self.dial(&server.address).await).await;
        client.token.clone_from(&self.token);
        client
    }

    /// A route is a gRPC path, called with the least message, or an HTTP method and path.
    async fn tries(&self, server: &Server, route: &str) -> Outcome {
        if route.starts_with('/') {
            let Ok(response) = self
                .grpc(server)
                .await
                .send(route, framed(least_message(route)))
                .await
            else {
                return Outcome::NoHandshake;
            };
            // A Watch that is let in never ends, so its headers are the answer.
            let code = match route.ends_with("/Watch") {
                true => response.await.map(|head| {
                    Status::from_header_map(head.headers()).map(|status| status.code())
                }),
                false if route == ENVOY => outcome(response)
                    .await
                    .map(|(status, body)| Some(verdict(&status, &body))),
                false => outcome(response)
                    .await
                    .map(|(status, _)| Some(status.code())),
            };
            return match code {
                Err(_) => Outcome::NoHandshake,
                Ok(Some(Code::Unauthenticated)) => Outcome::Unauthenticated,
                Ok(Some(Code::PermissionDenied)) => Outcome::Denied,
                Ok(_) => Outcome::Passed,
            };
        }
        let token = self
            .token
            .as_ref()
            .map(|token| format!("Authorization: Bearer {token}\r\n"))
            .unwrap_or_default();
        let body = "Content-Type: application/json\r\nContent-Length: 2\r\n\r\n{}";
        let (mut socket, mut start) = (self.dial(&server.http).await, [0; 12]);
        let sent = socket
            .write_all(format!("{route} HTTP/1.1\r\nHost: localhost\r\n{token}{body}").as_bytes())
            .await;
        match sent
            .and(socket.read_exact(&mut start).await)
            .map(|_| &start[9..])
        {
            Err(_) => Outcome::NoHandshake,
            Ok(b"401") => Outcome::Unauthenticated,
            Ok(b"403") => Outcome::Denied,
            Ok(_) => Outcome::Passed,
        }
    }
}

/// Envoy is never sent an error. The code is inside the response, where a zero is left out.
fn verdict(status: &Status, body: &[u8]) -> Code {
    assert_eq!(status.code(), Code::Ok);
    match body[5..] {
        [0x0a, 0, ..] => Code::Ok,
        [0x0a, _, 0x08, code @ (7 | 16), ..] => i32::from(code).into(),
        _ => panic!("{body:?}"),
    }
}

/// One that gets as far as the question of its org.
fn least_message(rpc: &str) -> &'static [u8] {
    match rpc.rsplit('/').next().unwrap() {
        "CreateOrg" | "DeleteOrg" => b"\x0a\x05spare",
        "Import" => b"\x0a\x00",
        "Watch" => b"\x0a\x07default",
        // The header `u` names ana, and the route asks for a permission that she has.
        _ if rpc == ENVOY => {
            b"\x0a\x3a\x22\x0c\x12\x0a\x1a\x08\x0a\x01u\x12\x03ana\
              \x52\x10\x0a\x0buser_header\x12\x01u\x52\x18\x0a\x0apermission\x12\x0aApiEnabled"
        }
        _ => b"",
    }
}

/// Every RPC that the server's own descriptors name.
async fn rpcs(client: &Raw) -> Vec<String> {
    let reflect = async |request| {
        let request = ServerReflectionRequest {
            message_request: Some(request),
            host: String::new(),
        }
        .encode_to_vec();
        let response = client
            .send(
                "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
                framed(&request),
            )
            .await;
        answer::<ServerReflectionResponse>(response.unwrap())
            .await
            .message_response
            .unwrap()
    };
    let MessageResponse::ListServicesResponse(list) =
        reflect(MessageRequest::ListServices(String::new())).await
    else {
        panic!()
    };
    let mut paths = Vec::new();
    for name in list.service.into_iter().map(|service| service.name) {
        let MessageResponse::FileDescriptorResponse(files) =
            reflect(MessageRequest::FileContainingSymbol(name.clone())).await
        else {
            panic!()
        };
        let file =
            prost_types::FileDescriptorProto::decode(&*files.file_descriptor_proto[0]).unwrap();
        let service = file
            .service
            .iter()
            .find(|service| name.ends_with(&format!(".{}", service.name())))
            .unwrap();
        paths.extend(
            service
                .method
                .iter()
                .map(|method| format!("/{name}/{}", method.name())),
        );
    }
    paths
}

const HTTP_ROUTES: [&str; 27] = [
    "GET /",
    "GET /explorer/main.js",
    "GET /explorer/api/overview",
    "GET /healthz",
    "GET /readyz",
    "GET /metrics",
    "GET /services/data/v62.0/query?q=SELECT+Id+FROM+User",
    "GET /orgs/default/services/data/v62.0/sobjects/User/describe",
    "POST /services/data/v62.0/sobjects/User",
    "POST /orgs/default/services/data/v62.0/sobjects/User",
    "PATCH /orgs/default/services/data/v62.0/sobjects/User/1",
    "DELETE /orgs/default/services/data/v62.0/sobjects/User/1",
    "POST /access/v1/evaluation",
    "POST /access/v1/evaluations",
    "POST /access/v1/search/subject",
    "POST /access/v1/search/resource",
    "POST /access/v1/search/action",
    "POST /orgs/default/access/v1/evaluation",
    "POST /orgs/default/access/v1/search/subject",
    "GET /.well-known/authzen-configuration",
    "GET /.well-known/authzen-configuration/orgs/default",
    "GET /openapi.json",
    "POST /grantd.v1.AuthorizationService/CheckObject",
    "POST /grantd.v1.AuthorizationService/GetUserAccess",
    "POST /grantd.v1.AuthorizationService/Explain",
    "POST /grantd.v1.RecordService/Query",
    "POST /grantd.v1.RecordService/Write",
];

/// The roles of which any one opens a route, stated apart from the server's own table. `None` is no caller at all.
fn opened_by(route: &str) -> Option<&'static [&'static str]> {
    let method = route.rsplit('/').next().unwrap();
    Some(match route.split_once(' ') {
        Some(("GET", "/healthz" | "/readyz" | "/metrics")) => return None,
        Some(("GET", path))
            if path.contains("/v62.0/") || path == "/" || path.starts_with("/explorer/") =>
        {
            &["read"]
        }
        Some((_, path)) if path.contains("/v62.0/") => &["write"],
        Some((_, path)) if path.contains("/access/v1/evaluation") => &["check"],
        Some((_, path)) if path.contains("/access/v1/search/") => &["read"],
        Some((_, path)) if path.starts_with("/.well-known/") => &ROLES,
        Some(("GET", "/openapi.json")) => &ROLES,
        Some((_, rpc)) => return opened_by(rpc),
        None if route.starts_with("/grpc.health.") => return None,
        None if route.starts_with("/grpc.reflection.") => &ROLES,
        None if method == "ListUsersWithRecordAccess" => &["read"],
        None if method.starts_with("GetRecord") => &["check"],
        None if method.contains("Check") || method.ends_with("Access") => &["check"],
        None => match method {
            "Write" | "ApplyModel" | "CreateOrg" | "DeleteOrg" | "Import" | "ResetFollowers" => {
                &["write"]
            }
            "Watch" | "Acknowledge" => &["follow"],
            _ => &["read"],
        },
    })
}

#[tokio::test]
async fn no_route_is_open_to_the_wrong_caller() {
    let authority = Authority::new("ours");
    let (server, _files) = secured(&authority);
    let caller = |own: Option<Issued>, token: Option<&str>| Caller {
        tls: Some(TlsClient::new(&[&authority], own.as_ref())),
        token: token.map(|name| format!("token-of-the-{name}")),
    };
    let (admin, certified) = (caller(None, Some("admin")), |name| {
        Some(authority.issue(name))
    });
    let callers = [
        ("none", caller(None, None), Outcome::Unauthenticated),
        (
            "wrong token",
            caller(None, Some("admim")),
            Outcome::Unauthenticated,
        ),
        (
            "token without TLS",
            Caller {
                tls: None,
                token: admin.token.clone(),
            },
            Outcome::Unauthenticated,
        ),
        (
            "wrong token beside a certificate",
            caller(certified("app.test"), Some("admim")),
            Outcome::Unauthenticated,
        ),
        (
            "unlisted certificate",
            caller(certified("unlisted.test"), None),
            Outcome::Unauthenticated,
        ),
        (
            "expired certificate",
            caller(Some(authority.issue_until("app.test", 2020)), None),
            Outcome::NoHandshake,
        ),
        (
            "foreign certificate",
            caller(Some(Authority::new("ours").issue("app.test")), None),
            Outcome::NoHandshake,
        ),
        (
            "token for another org",
            caller(None, Some("stranger")),
            Outcome::Denied,
        ),
        (
            "certificate for another org",
            caller(certified("guest.test"), None),
            Outcome::Denied,
        ),
        ("valid token", caller(None, Some("admin")), Outcome::Passed),
        (
            "valid certificate",
            caller(certified("app.test"), None),
            Outcome::Passed,
        ),
    ];
    let routes: Vec<_> = rpcs(&admin.grpc(&server).await)
        .await
        .into_iter()
        .chain(HTTP_ROUTES.map(String::from))
        .collect();
    assert!(
        routes.contains(&format!("{AUTHORIZATION}/Explain")) && routes.contains(&ENVOY.to_owned())
    );

    let mut wrong = Vec::new();
    for route in &routes {
        let roles = opened_by(route);
        let is_about_no_org = route.starts_with("/grpc.reflection.")
            || route.contains("/.well-known/")
            // Over REST, a caller with one org gets that one where the path names none.
            || route.contains(" /services/data/")
            || [" /", "/main.js", "/ListOrgs", "/Acknowledge", "/ListFollowers", "/openapi.json"]
                .iter()
                .any(|end| route.ends_with(end));
        let mut expect = async |name: &str, caller: &Caller, expected| {
            let got = caller.tries(&server, route).await;
            wrong.extend(
                (got != expected).then(|| format!("{route}: {name}: {got:?}, not {expected:?}")),
            );
        };
        for (name, caller, usual) in &callers {
            let passes = (roles.is_none() && *usual != Outcome::NoHandshake)
                || (is_about_no_org && *usual == Outcome::Denied);
            expect(name, caller, if passes { Outcome::Passed } else { *usual }).await;
        }
        for role in ROLES {
            let passes = roles.is_none_or(|roles| roles.contains(&role));
            expect(
                role,
                &caller(None, Some(role)),
                if passes {
                    Outcome::Passed
                } else {
                    Outcome::Denied
                },
            )
            .await;
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(!server.log().contains("token-of-the"));
}

#[test]
fn the_command_line_speaks_tls_with_a_token_or_a_certificate() {
    let authority = Authority::new("ours");
    let ((server, files), own) = (secured(&authority), authority.issue("app.test"));
    let more = [
        ("token", "token-of-the-admin\n".into()),
        ("own.crt", own.certificate),
        ("own.key", own.key),
        ("other.crt", Authority::new("other").pem()),
    ];
    more.iter()
        .for_each(|(name, content)| fs::write(files.path().join(name), content).unwrap());
    let exit_code = |flags: &str| {
        let mut command = grantd();
        command.current_dir(&files).args([
            "check",
            "ana",
            "edit",
            "Account",
            "--server",
            &server.address,
        ]);
        command
            .args(flags.split(' '))
            .output()
            .unwrap()
            .status
            .code()
            .unwrap()
    };
    assert_eq!(exit_code("--server-ca ca.crt --token-file token"), 0);
    assert_eq!(
        exit_code("--server-ca ca.crt --client-cert own.crt --client-key own.key"),
        0
    );
    assert_eq!(exit_code("--server-ca ca.crt"), 2);
    assert_eq!(exit_code("--server-ca other.crt --token-file token"), 2);
    assert_eq!(exit_code("--token-file token"), 2);

    for (authorities, code) in [("ca.crt", 0), ("other.crt", 2)] {
        let mut command = grantd();
        command
            .current_dir(&files)
            .env("SSL_CERT_FILE", authorities);
        command.args([
            "check",
            "ana",
            "edit",
            "Account",
            "--token-file",
            "token",
            "--server",
        ]);
        assert_eq!(
            command
                .arg(format!("https://{}", server.address))
                .output()
                .unwrap()
                .status
                .code(),
            Some(code)
        );
    }
}

#[test]
fn an_unknown_route_is_not_found_whoever_asks() {
    let (server, _files) = secured(&Authority::new("ours"));
    for (method, path) in [
        ("GET", "/nothing"),
        ("POST", "/a/b"),
        ("GET", "/metrics/../services/data"),
    ] {
        assert_eq!(server.request(method, path, &[], "").status, 404, "{path}");
    }
}
