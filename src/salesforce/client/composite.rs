//! Several requests for the price of one: the Composite resource counts as a single API call.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use serde_json::value::RawValue;

use super::query::{Page, encoded};
use super::{Client, Request};
use crate::salesforce::error::{Error, Refusal, Result};

const REQUESTS_PER_CALL: usize = 25;
pub const QUERIES_PER_CALL: usize = 5;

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
    pub fn describe<T: DeserializeOwned>(
        &mut self,
        types: &[&str],
    ) -> Result<Vec<Result<T, Refusal>>> {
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
    ) -> Result<Vec<Result<Page<T>, Refusal>>> {
        let resources: Vec<_> = queries
            .iter()
            .map(|soql| format!("query?q={}", encoded(soql)))
            .collect();
        self.get_all(&resources, QUERIES_PER_CALL)
    }

    fn get_all<T: DeserializeOwned>(
        &mut self,
        resources: &[String],
        most: usize,
    ) -> Result<Vec<Result<T, Refusal>>> {
        let mut results = Vec::new();
        for resources in resources.chunks(most) {
            let request = |(number, resource): (usize, &String)| json!({ "method": "GET", "url": self.path(resource), "referenceId": reference(number) });
            let requests: Vec<_> = resources.iter().enumerate().map(request).collect();
            let body = json!({ "allOrNone": false, "compositeRequest": requests }).to_string();
            let read = |body: &[u8], token: &str| {
                let answers: Answers<'_> = serde_json::from_slice(body)?;
                (0..resources.len())
                    .map(|number| answers.result(number, token))
                    .collect::<Result<Vec<_>>>()
            };
            results.extend(self.call(&self.path("composite"), Request::Json(&body), read)?);
        }
        Ok(results)
    }
}

fn reference(number: usize) -> String {
    format!("r{number}")
}

impl Answers<'_> {
    /// A refusal that is not about the request itself fails the whole call.
    fn result<T: DeserializeOwned>(
        &self,
        number: usize,
        token: &str,
    ) -> Result<Result<T, Refusal>> {
        let wanted = reference(number);
        let answer = self
            .composite_response
            .iter()
            .find(|answer| answer.reference_id == wanted);
        let answer = answer.ok_or_else(|| {
            Error::BadAnswer("a part of a composite answer is missing".to_owned())
        })?;
        if answer.http_status_code == 200 {
            return Ok(Ok(serde_json::from_str(answer.body.get())?));
        }
        let refusal = Refusal::new(answer.http_status_code, answer.body.get().as_bytes(), token);
        if refusal.hides_type() || refusal.rejects_query() {
            Ok(Err(refusal))
        } else {
            Err(refusal.into())
        }
    }
}
