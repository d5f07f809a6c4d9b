//! The token endpoint, and the resources Versions, sObject Describe, Query (also of the Tooling API) and Composite.

use std::collections::HashMap;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::signature::{RSA_PKCS1_2048_8192_SHA256, UnparsedPublicKey};
use serde_json::{Value, json};

use super::{Org, Request, Response, metadata, soql};

pub const CLIENT_ID: &str = "3MVG9-consumer-key";
pub const SECRET: &str = "consumer&secret=9F2C";
pub const USERNAME: &str = "grantd@example.com";
const MAX_HEAD_BYTES: usize = 16_384;

pub struct Api {
    pub org: Org,
    pub requests: Vec<Request>,
    pub instance_url: String,
    pub version: u32,
    pub page_size: usize,
    /// The RSA key of the app's certificate.
    pub public_key: Vec<u8>,
    pub secret: String,
    /// The one token that is valid.
    pub token: Option<String>,
    pub sign_ins: usize,
    pub calls_used: u64,
    pub calls_allowed: u64,
    cursors: Vec<soql::Cursor>,
}

fn fields(form: &str) -> HashMap<String, String> {
    url::form_urlencoded::parse(form.as_bytes())
        .into_owned()
        .collect()
}

impl Api {
    pub fn new(org: Org) -> Self {
        Self {
            org,
            requests: Vec::new(),
            instance_url: String::new(),
            version: 66,
            page_size: 2000,
            public_key: Vec::new(),
            secret: SECRET.to_owned(),
            token: None,
            sign_ins: 0,
            calls_used: 0,
            calls_allowed: 1_000_000,
            cursors: Vec::new(),
        }
    }

    pub fn answer(&mut self, request: &Request) -> Response {
        match request.target.as_str() {
            _ if request.head_bytes > MAX_HEAD_BYTES => Response {
                status: 431,
                ..Response::default()
            },
            "/services/oauth2/token" => self.sign_in(&fields(&request.body)),
            "/services/data/" => {
                let offered = |n| json!({ "label": "", "url": format!("/services/data/v{n}.0"), "version": format!("{n}.0") });
                Response::json(200, &(31..=self.version).map(offered).collect())
            }
            target if target == format!("/services/Soap/m/{}.0", self.version) => {
                self.calls_used += 1;
                metadata::answer(self, &request.body)
            }
            _ if request.token.is_none() || request.token != self.token => {
                Response::error(401, "INVALID_SESSION_ID", "Session expired or invalid")
            }
            _ if self.calls_used >= self.calls_allowed => Response::error(
                403,
                "REQUEST_LIMIT_EXCEEDED",
                "TotalRequests Limit exceeded.",
            ),
            target => {
                self.calls_used += 1;
                let mut response = self.resource(target, &request.body);
                let usage = format!("api-usage={}/{}", self.calls_used, self.calls_allowed);
                response.headers.push(("Sforce-Limit-Info", usage));
                response
            }
        }
    }

    fn sign_in(&mut self, form: &HashMap<String, String>) -> Response {
        let fault = match form["grant_type"].as_str() {
            "client_credentials"
                if form["client_id"] == CLIENT_ID && form["client_secret"] == self.secret =>
            {
                None
            }
            "client_credentials" => Some(("invalid_client", "invalid client credentials")),
            "urn:ietf:params:oauth:grant-type:jwt-bearer" => self
                .fault_in(&form["assertion"])
                .map(|fault| ("invalid_grant", fault)),
            _ => Some(("unsupported_grant_type", "grant type not supported")),
        };
        if let Some((error, description)) = fault {
            return Response::json(
                400,
                &json!({ "error": error, "error_description": description }),
            );
        }
        self.sign_ins += 1;
        // As long as the tokens that are themselves JWTs.
        let token = self.token.insert(format!(
            "00D5g000000abcd!token{}{}",
            self.sign_ins,
            "x".repeat(2000)
        ));
        Response::json(
            200,
            &json!({ "access_token": token, "instance_url": self.instance_url, "token_type": "Bearer" }),
        )
    }

    fn fault_in(&self, jwt: &str) -> Option<&'static str> {
        let (message, signature) = jwt.rsplit_once('.').unwrap();
        let key = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, &self.public_key);
        let is_signed = key
            .verify(
                message.as_bytes(),
                &URL_SAFE_NO_PAD.decode(signature).unwrap(),
            )
            .is_ok();
        let part =
            |text| serde_json::from_slice::<Value>(&URL_SAFE_NO_PAD.decode(text).unwrap()).unwrap();
        let (header, claims) = message
            .split_once('.')
            .map(|(header, claims)| (part(header), part(claims)))
            .unwrap();
        let lifetime = claims["exp"].as_i64().unwrap() - jiff::Timestamp::now().as_second();
        let checks = [
            (
                is_signed && header["alg"] == "RS256" && claims["iss"] == CLIENT_ID,
                "invalid assertion",
            ),
            (
                claims["sub"] == USERNAME,
                "user hasn't approved this consumer",
            ),
            (
                claims["aud"] == "https://login.salesforce.com",
                "audience is invalid",
            ),
            ((1..=180).contains(&lifetime), "expired authorization code"),
        ];
        checks
            .into_iter()
            .find(|(holds, _)| !holds)
            .map(|(_, fault)| fault)
    }

    fn resource(&mut self, target: &str, body: &str) -> Response {
        let resource = target
            .strip_prefix(&format!("/services/data/v{}.0/", self.version))
            .unwrap_or_default();
        let described = resource
            .strip_prefix("sobjects/")
            .and_then(|rest| rest.strip_suffix("/describe"));
        let query = resource
            .trim_start_matches("tooling/")
            .strip_prefix("query?");
        if let Some(describe) = described.and_then(|name| self.org.describe(name)) {
            Response::json(200, &describe)
        } else if let Some(parameters) = query {
            let is_tooling = resource.starts_with("tooling/");
            match soql::run(&self.org, &fields(parameters)["q"], is_tooling) {
                Ok(cursor) => {
                    self.cursors.push(cursor);
                    self.page(self.cursors.len() - 1, 0)
                }
                Err((code @ "UNKNOWN_EXCEPTION", message)) => Response::error(500, code, &message),
                Err((code, message)) => Response::error(400, code, &message),
            }
        } else if let Some((cursor, start)) = resource
            .strip_prefix("query/01g")
            .and_then(|rest| rest.split_once('-'))
        {
            self.page(cursor.parse().unwrap(), start.parse().unwrap())
        } else if resource == "composite" {
            self.composite(&serde_json::from_str(body).unwrap())
        } else {
            Response::error(404, "NOT_FOUND", "The requested resource does not exist")
        }
    }

    fn page(&self, cursor: usize, start: usize) -> Response {
        let soql::Cursor { records, total } = &self.cursors[cursor];
        // Field facts have no second page.
        let is_unpaged = records
            .first()
            .is_some_and(|record| record["attributes"]["type"] == "EntityParticle");
        let end = records
            .len()
            .min(start + if is_unpaged { 2000 } else { self.page_size });
        let mut page = json!({ "totalSize": total, "done": end == records.len() });
        if end < records.len() {
            page["nextRecordsUrl"] =
                format!("/services/data/v{}.0/query/01g{cursor}-{end}", self.version).into();
        }
        page["records"] = records[start..end].into();
        Response::json(200, &page)
    }

    fn composite(&mut self, body: &Value) -> Response {
        let requests = body["compositeRequest"].as_array().unwrap();
        let url = |request: &Value| request["url"].as_str().unwrap().to_owned();
        if requests.len() > 25
            || requests
                .iter()
                .filter(|request| url(request).contains("/query"))
                .count()
                > 5
        {
            return Response::error(400, "LIMIT_EXCEEDED", "too many subrequests");
        }
        let answer = |request: &Value| {
            let response = self.resource(&url(request), "");
            let (body, reference) = (response.value(), &request["referenceId"]);
            json!({ "body": body, "httpHeaders": {}, "httpStatusCode": response.status, "referenceId": reference })
        };
        // The order of collated subrequests is not promised.
        Response::json(
            200,
            &json!({ "compositeResponse": requests.iter().rev().map(answer).collect::<Vec<_>>() }),
        )
    }
}
