//! The floor: a tonic server with every default, which allows everything.
//!
//! Usage: `floor HOST:PORT current-thread|multi-thread`

use std::error::Error;

use tokio::runtime::Builder;
use tonic::{Request, Response, Status};
use v1::authorization_service_server::{AuthorizationService, AuthorizationServiceServer};
use v1::{CheckFieldRequest, CheckFieldResponse, CheckObjectRequest, CheckObjectResponse, Reason};

#[allow(clippy::all, dead_code, reason = "generated code")]
mod v1 {
    tonic::include_proto!("grantd.v1");
}

struct Constant;

#[tonic::async_trait]
impl AuthorizationService for Constant {
    async fn check_object(
        &self,
        _: Request<CheckObjectRequest>,
    ) -> Result<Response<CheckObjectResponse>, Status> {
        Ok(Response::new(CheckObjectResponse {
            allowed: true,
            reason: Reason::Granted.into(),
            revision: 1,
        }))
    }

    async fn check_field(
        &self,
        _: Request<CheckFieldRequest>,
    ) -> Result<Response<CheckFieldResponse>, Status> {
        Ok(Response::new(CheckFieldResponse {
            allowed: true,
            reason: Reason::Granted.into(),
            revision: 1,
        }))
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let (address, mut runtime) = match arguments.as_slice() {
        [address, runtime] if runtime == "current-thread" => {
            (address, Builder::new_current_thread())
        }
        [address, runtime] if runtime == "multi-thread" => (address, Builder::new_multi_thread()),
        _ => return Err("usage: floor HOST:PORT current-thread|multi-thread".into()),
    };
    let address = address.parse()?;
    let server =
        tonic::transport::Server::builder().add_service(AuthorizationServiceServer::new(Constant));
    Ok(runtime
        .enable_all()
        .build()?
        .block_on(server.serve(address))?)
}
