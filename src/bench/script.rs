//! The requests of a load test, encoded before the clock starts, and the check of each answer.

use std::fs;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, bail};
use base64::prelude::{BASE64_STANDARD, Engine};
use prost::Message;

use super::http2::frame_message;
use super::questions::{Check, LIST_PAGE, List, Questions};
use crate::proto::v1::permission::Kind;
use crate::proto::v1::{self, FieldPermission, ObjectPermission};

const METHODS: [&str; 6] = [
    "CheckObject",
    "CheckField",
    "CheckPermission",
    "BatchCheck",
    "StreamCheck",
    "ListUsersWithPermission",
];
/// Decoding a list costs about as much as making it, so only one in so many is checked. It shares no factor
/// with the usual number of lists, so each gets its turn.
const LIST_SAMPLE: u64 = 17;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    /// CheckObject, CheckField and CheckPermission
    Unary,
    /// BatchCheck
    Batch,
    /// StreamCheck, on one stream for each connection
    Stream,
    /// ListUsersWithPermission
    List,
}

pub struct Script {
    pub mode: Mode,
    pub paths: Vec<String>,
    pub checks_per_call: usize,
    /// Each request's position in `paths`, and its bytes in `encoded`.
    requests: Vec<(usize, Range<usize>)>,
    encoded: Vec<u8>,
    expected: Option<Expected>,
}

struct Expected {
    questions: Questions,
    /// Apart from the questions, so that a right answer touches little memory.
    allowed: Vec<bool>,
}

fn wire(check: &Check) -> v1::Check {
    v1::Check {
        user: check.user.clone(),
        permission: Some(check.permission.0.clone().into()),
        activated: Vec::new(),
    }
}

impl Script {
    pub fn new(
        questions: Questions,
        mode: Mode,
        batch_size: usize,
        org: Option<&str>,
    ) -> Result<Self> {
        let paths = METHODS
            .map(|method| format!("/grantd.v1.AuthorizationService/{method}"))
            .into();
        let checks_per_call = if mode == Mode::Batch { batch_size } else { 1 };
        let mut script = Self {
            mode,
            paths,
            checks_per_call,
            requests: vec![],
            encoded: vec![],
            expected: None,
        };
        let scope = || {
            org.map(|org| v1::Scope {
                org: org.to_owned(),
                ..Default::default()
            })
        };
        let checks = questions.checks.iter().map(wire);
        match mode {
            Mode::Unary => checks.for_each(|check| script.add_unary(check, scope())),
            Mode::Stream => checks.for_each(|check| {
                script.add(
                    "StreamCheck",
                    v1::StreamCheckRequest {
                        check: Some(check),
                        scope: scope(),
                    },
                )
            }),
            Mode::Batch => {
                let mut endless = checks.cycle();
                for _ in 0..questions.checks.len().div_ceil(batch_size) {
                    let checks = endless.by_ref().take(batch_size).collect();
                    script.add(
                        "BatchCheck",
                        v1::BatchCheckRequest {
                            checks,
                            scope: scope(),
                        },
                    );
                }
            }
            Mode::List => questions.lists.iter().for_each(|list| {
                let request = v1::ListUsersWithPermissionRequest {
                    permission: Some(list.permission.0.clone().into()),
                    page_size: LIST_PAGE as i32,
                    scope: scope(),
                    ..Default::default()
                };
                script.add("ListUsersWithPermission", request);
            }),
        }
        let allowed = questions.checks.iter().map(|check| check.allowed).collect();
        script.expected = Some(Expected { questions, allowed });
        script.unless_empty()
    }

    /// Requests for any gRPC server, so that peers meet the same client: a method's path on the first line,
    /// then a message in base64 on each.
    pub fn replay(file: &Path) -> Result<Self> {
        let text =
            fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
        let mut lines = text.lines();
        let paths = Vec::from_iter(lines.next().map(str::to_owned));
        let mut script = Self {
            mode: Mode::Unary,
            paths,
            checks_per_call: 1,
            requests: vec![],
            encoded: vec![],
            expected: None,
        };
        for (line, number) in lines.zip(2..) {
            script.push(
                0,
                &BASE64_STANDARD
                    .decode(line)
                    .with_context(|| format!("{}:{number}", file.display()))?,
            );
        }
        script.unless_empty()
    }

    /// Takes any answer, as from a server that returns a constant.
    pub fn unchecked(self) -> Self {
        Self {
            expected: None,
            ..self
        }
    }

    fn unless_empty(self) -> Result<Self> {
        if self.requests.is_empty() {
            bail!("there is nothing to ask in this mode");
        }
        Ok(self)
    }

    fn add_unary(
        &mut self,
        v1::Check {
            user,
            permission,
            activated,
        }: v1::Check,
        scope: Option<v1::Scope>,
    ) {
        match permission.and_then(|permission| permission.kind) {
            Some(Kind::Object(ObjectPermission { object, access })) => {
                self.add(
                    "CheckObject",
                    v1::CheckObjectRequest {
                        user,
                        object,
                        access,
                        activated,
                        scope,
                    },
                );
            }
            Some(Kind::Field(FieldPermission {
                object,
                field,
                access,
            })) => {
                self.add(
                    "CheckField",
                    v1::CheckFieldRequest {
                        user,
                        object,
                        field,
                        access,
                        activated,
                        scope,
                    },
                );
            }
            kind => {
                let permission = Some(v1::Permission { kind });
                self.add(
                    "CheckPermission",
                    v1::CheckPermissionRequest {
                        user,
                        permission,
                        activated,
                        scope,
                    },
                );
            }
        }
    }

    fn add(&mut self, method: &str, request: impl Message) {
        self.push(
            METHODS
                .iter()
                .position(|known| *known == method)
                .unwrap_or_default(),
            &request.encode_to_vec(),
        );
    }

    fn push(&mut self, method: usize, message: &[u8]) {
        let start = self.encoded.len();
        frame_message(message, &mut self.encoded);
        self.requests.push((method, start..self.encoded.len()));
    }

    pub fn len(&self) -> usize {
        self.requests.len()
    }

    /// Its position in `paths`, and its framed message.
    pub fn request(&self, index: usize) -> (usize, &[u8]) {
        let Some((method, range)) = self.requests.get(index) else {
            return (0, &[]);
        };
        (*method, self.encoded.get(range.clone()).unwrap_or_default())
    }

    /// Checks the answer to a request, unless it is not in the sample. `serial` counts the answers.
    pub fn verify(&self, index: usize, answer: &[u8], serial: u64) -> Option<Result<(), String>> {
        let expected = self.expected.as_ref()?;
        let unreadable = |error| format!("an answer cannot be read: {error}");
        Some(match self.mode {
            // The answers of all single checks have the same fields.
            Mode::Unary | Mode::Stream => v1::CheckObjectResponse::decode(answer)
                .map_err(unreadable)
                .and_then(|answer| expected.check(index, answer.allowed, answer.revision)),
            Mode::Batch => v1::BatchCheckResponse::decode(answer)
                .map_err(unreadable)
                .and_then(|answer| {
                    if answer.decisions.len() != self.checks_per_call {
                        return Err(format!(
                            "{} checks got {} decisions",
                            self.checks_per_call,
                            answer.decisions.len()
                        ));
                    }
                    let mut asked = (0..expected.allowed.len())
                        .cycle()
                        .skip(index * self.checks_per_call)
                        .zip(&answer.decisions);
                    asked.try_for_each(|(index, decision)| {
                        expected.check(index, decision.allowed, answer.revision)
                    })
                }),
            Mode::List if !serial.is_multiple_of(LIST_SAMPLE) => return None,
            Mode::List => {
                let list = expected.questions.lists.get(index)?;
                v1::ListUsersWithPermissionResponse::decode(answer)
                    .map_err(unreadable)
                    .and_then(|page| same(list, &page))
            }
        })
    }
}

impl Expected {
    fn check(&self, index: usize, allowed: bool, revision: u64) -> Result<(), String> {
        let Some(check) = self
            .questions
            .checks
            .get(index)
            .filter(|_| self.allowed.get(index) != Some(&allowed))
        else {
            return Ok(());
        };
        let (was, not) = if allowed {
            ("allowed", "denied")
        } else {
            ("denied", "allowed")
        };
        Err(format!(
            "{} was {was} {} at revision {revision}, and should be {not}",
            check.user, check.permission.0
        ))
    }
}

/// A page may be cut short by its size in bytes, but then says that more follow.
fn same(list: &List, page: &v1::ListUsersWithPermissionResponse) -> Result<(), String> {
    let wanted = if page.next_page_token.is_empty() {
        list.total as usize
    } else {
        page.users.len().max(1)
    };
    let listed = page.users.iter().map(|user| &user.id);
    if page.total_size == list.total
        && page.users.len() == wanted
        && listed.eq(list.users.iter().take(wanted))
    {
        return Ok(());
    }
    let (permission, revision) = (&list.permission.0, page.revision);
    Err(format!(
        "the users listed with {permission} at revision {revision} are not the {} who have it",
        list.total
    ))
}
