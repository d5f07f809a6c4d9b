//! The three ways to get an access token.

use std::fs::File;
use std::path::PathBuf;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::rand::SystemRandom;
use ring::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use rustls::pki_types::PrivateKeyDer;
use rustls::pki_types::pem::PemObject;
use serde::Deserialize;
use serde_json::{Value, json};

use super::transport::{Request, Transport};
use crate::format::read_unicode;
use crate::salesforce::error::{Error, Refusal, Result};

const MAX_SECRET_BYTES: u64 = 1 << 20;
const JWT_LIFETIME_SECONDS: i64 = 180;

/// Where a secret is. A file is read at each sign-in, so that a rotated secret needs no restart.
pub enum Secret {
    File(PathBuf),
    Variable(&'static str),
}

impl Secret {
    pub fn find(file: &Option<PathBuf>, variable: &'static str) -> Option<Self> {
        let is_set = std::env::var_os(variable).is_some_and(|value| !value.is_empty());
        file.clone()
            .map(Self::File)
            .or(is_set.then_some(Self::Variable(variable)))
    }

    fn read(&self) -> Result<String> {
        let text = match self {
            Self::File(path) => read_unicode(
                File::open(path).map_err(|error| self.fault(&error.to_string()))?,
                MAX_SECRET_BYTES,
            ),
            Self::Variable(name) => read_unicode(
                std::env::var_os(name)
                    .unwrap_or_default()
                    .as_encoded_bytes(),
                MAX_SECRET_BYTES,
            ),
        };
        let text = text
            .map_err(|error| self.fault(&error.to_string()))?
            .trim()
            .to_owned();
        if text.is_empty() {
            Err(self.fault("is empty"))
        } else {
            Ok(text)
        }
    }

    fn fault(&self, fault: &str) -> Error {
        Error::Setup(match self {
            Self::File(path) => format!("{}: {fault}", path.display()),
            Self::Variable(name) => format!("{name}: {fault}"),
        })
    }

    fn rsa_key(&self) -> Result<RsaKeyPair> {
        let key = match PrivateKeyDer::from_pem_slice(self.read()?.as_bytes()) {
            Ok(PrivateKeyDer::Pkcs1(key)) => RsaKeyPair::from_der(key.secret_pkcs1_der()).ok(),
            Ok(PrivateKeyDer::Pkcs8(key)) => RsaKeyPair::from_pkcs8(key.secret_pkcs8_der()).ok(),
            _ => None,
        };
        key.ok_or_else(|| {
            self.fault("expected an unencrypted RSA private key of 2048 to 4096 bits, in PEM form")
        })
    }

    fn access_token(&self) -> Result<String> {
        let text = self.read()?;
        let printed = serde_json::from_str::<Value>(&text);
        let token = match &printed {
            Ok(json) => json.pointer("/result/accessToken").and_then(Value::as_str),
            Err(_) => Some(text.as_str()),
        };
        match token {
            Some(token) if is_token(token) => Ok(token.to_owned()),
            _ => Err(self.fault(
                "holds no access token\n  \
                 help: save the output of `sf org auth show-access-token --json`",
            )),
        }
    }
}

fn is_token(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_graphic())
}

pub enum Login {
    ClientCredentials {
        client_id: String,
        secret: Secret,
    },
    Jwt {
        client_id: String,
        username: String,
        audience: String,
        key: Secret,
    },
    Token(Secret),
}

impl Login {
    pub(super) fn access_token(&self, transport: &Transport) -> Result<String> {
        match self {
            Self::ClientCredentials { client_id, secret } => {
                let secret = secret.read()?;
                let form = [
                    ("grant_type", "client_credentials"),
                    ("client_id", client_id),
                    ("client_secret", &secret),
                ];
                exchange(transport, &form, &secret)
            }
            Self::Jwt {
                client_id,
                username,
                audience,
                key,
            } => {
                let expires = jiff::Timestamp::now().as_second() + JWT_LIFETIME_SECONDS;
                let claims =
                    json!({ "iss": client_id, "sub": username, "aud": audience, "exp": expires });
                let jwt = signed(&claims, &key.rsa_key()?)
                    .ok_or_else(|| key.fault("cannot sign with this key"))?;
                let form = [
                    ("grant_type", "urn:ietf:params:oauth:grant-type:jwt-bearer"),
                    ("assertion", &jwt),
                ];
                exchange(transport, &form, &jwt)
            }
            Self::Token(token) => token.access_token(),
        }
    }
}

fn signed(claims: &Value, key: &RsaKeyPair) -> Option<String> {
    let header = URL_SAFE_NO_PAD.encode(r#"{"alg":"RS256"}"#);
    let claims = URL_SAFE_NO_PAD.encode(claims.to_string());
    let message = format!("{header}.{claims}");
    let mut signature = vec![0; key.public().modulus_len()];
    key.sign(
        &RSA_PKCS1_SHA256,
        &SystemRandom::new(),
        message.as_bytes(),
        &mut signature,
    )
    .ok()?;
    Some(format!("{message}.{}", URL_SAFE_NO_PAD.encode(signature)))
}

fn exchange(transport: &Transport, form: &[(&str, &str)], secret: &str) -> Result<String> {
    /// `instance_url` is not read: the token goes to the address that the operator gave, and nowhere else.
    #[derive(Deserialize)]
    struct Granted {
        access_token: String,
    }

    let answer = transport.send("/services/oauth2/token", Request::Form(form), None)?;
    if answer.status != 200 {
        let refusal = Refusal::new(answer.status, &answer.body, secret);
        return Err(if refusal.is_passing_sign_in_error() {
            Error::SignInUnavailable(refusal)
        } else {
            Error::SignIn(refusal.to_string())
        });
    }
    let token = serde_json::from_slice::<Granted>(&answer.body)?.access_token;
    if is_token(&token) {
        Ok(token)
    } else {
        Err(Error::BadAnswer(
            "the access token is not one word".to_owned(),
        ))
    }
}
