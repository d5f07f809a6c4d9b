//! Several requests for the price of one: the Composite resource counts as a single API call.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use serde_json::value::RawValue;

use super::query::{Page, encoded};
use super::{Client, Request, with_retries};
use crate::salesforce::error::{Error, Refusal, Result};

const REQUESTS_PER_CALL: usize = 25;
pub const QUERIES_PER_CALL: usize = 5;
/// When this many requests fail alone and none has succeeded, it is the org that is down.
const MAX_LONE_FAILURES: usize = 3;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Answers<'a> {
    #[serde(borrow)]
    composite_response: Vec<Answer<'a>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Answer<'a> {
    reference_id: String,
    http_status_code: u16,
    #[serde(borrow)]
    body: &'a RawValue,
}

impl Client {
    /// Describes each type. The org may refuse one and answer the others.
    pub fn describe<T: DeserializeOwned>(&mut self, types: &[&str]) -> Result<Vec<Result<T>>> {
        let resources: Vec<_> = types
            .iter()
            .map(|name| format!("sobjects/{name}/describe"))
            .collect();
        self.get_all(&resources, REQUESTS_PER_CALL)
    }

    /// The first page of each query.
    pub fn short_queries<T: DeserializeOwned>(
        &mut self,
        queries: &[String],
    ) -> Result<Vec<Result<Page<T>>>> {
        let resources: Vec<_> = queries
            .iter()
            .map(|soql| format!("query?q={}", encoded(soql)))
            .collect();
        self.get_all(&resources, QUERIES_PER_CALL)
    }

    /// The outer error is about the org, and each inner one about its own request.
    fn get_all<T: DeserializeOwned>(
        &mut self,
        resources: &[String],
        per_call: usize,
    ) -> Result<Vec<Result<T>>> {
        let mut results = Vec::new();
        for batch in resources.chunks(per_call) {
            match self.get_together(batch) {
                Ok(answers) => {
                    for (resource, answer) in batch.iter().zip(answers) {
                        results.push(self.retry_if_fleeting(resource, answer)?);
                    }
                }
                // One request may have brought the whole call down.
                Err(error @ Error::Refused(_)) if !error.stops_every_call() => {
                    results.extend(self.get_apart(batch)?);
                }
                Err(error) => return Err(error),
            }
        }
        Ok(results)
    }

    fn retry_if_fleeting<T: DeserializeOwned>(
        &mut self,
        resource: &str,
        answer: Result<T>,
    ) -> Result<Result<T>> {
        let mut first = Some(answer);
        let answer = with_retries(self.retries, || match first.take() {
            Some(answer) => answer,
            None => self.get_alone(resource),
        });
        match answer {
            Err(error) if error.stops_every_call() => Err(error),
            answer => Ok(answer),
        }
    }

    fn get_apart<T: DeserializeOwned>(&mut self, resources: &[String]) -> Result<Vec<Result<T>>> {
        let mut results: Vec<Result<T>> = Vec::new();
        for resource in resources {
            let result = self.get_alone(resource);
            if let Err(error) = &result {
                let is_outage =
                    results.len() + 1 >= MAX_LONE_FAILURES && results.iter().all(Result::is_err);
                if is_outage || error.stops_every_call() {
                    return Err(error.clone());
                }
            }
            results.push(result);
        }
        Ok(results)
    }

    /// Makes one call, with no retry.
    fn get_alone<T: DeserializeOwned>(&mut self, resource: &str) -> Result<T> {
        let batch = [resource.to_owned()];
        let mut answers = self.cautiously(true, |client| client.get_together(&batch))?;
        answers.pop().ok_or_else(missing_part)?
    }

    fn get_together<T: DeserializeOwned>(
        &mut self,
        resources: &[String],
    ) -> Result<Vec<Result<T>>> {
        let mut requests = Vec::new();
        for (number, resource) in resources.iter().enumerate() {
            requests.push(json!({
                "method": "GET",
                "url": self.path(resource),
                "referenceId": reference(number),
            }));
        }
        let body = json!({ "allOrNone": false, "compositeRequest": requests }).to_string();
        let read = |body: &[u8], token: &str| {
            let answers: Answers<'_> = serde_json::from_slice(body)?;
            let mut results = Vec::new();
            for number in 0..resources.len() {
                match answers.find(number)?.result(token) {
                    Err(error) if error.stops_every_call() => return Err(error),
                    result => results.push(result),
                }
            }
            Ok(results)
        };
        self.call(&self.path("composite"), Request::Json(&body), read)
    }
}

fn reference(number: usize) -> String {
    format!("r{number}")
}

fn missing_part() -> Error {
    Error::BadAnswer("a part of a composite answer is missing".to_owned())
}

impl Answers<'_> {
    fn find(&self, number: usize) -> Result<&Answer<'_>> {
        let wanted = reference(number);
        let mut answers = self.composite_response.iter();
        let answer = answers.find(|answer| answer.reference_id == wanted);
        answer.ok_or_else(missing_part)
    }
}

impl Answer<'_> {
    fn result<T: DeserializeOwned>(&self, token: &str) -> Result<T> {
        let body = self.body.get();
        if self.http_status_code == 200 {
            Ok(serde_json::from_str(body)?)
        } else {
            Err(Refusal::new(self.http_status_code, body.as_bytes(), token).into())
        }
    }
}
