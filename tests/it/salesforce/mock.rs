//! An org on loopback that answers as Salesforce's REST guide says, limits included.

mod api;
mod http;
mod metadata;
mod org;
mod soql;

use std::sync::{Arc, Mutex, MutexGuard};

pub use api::{Api, CLIENT_ID, SECRET, USERNAME};
pub use http::{Request, Response};
pub use org::{Org, id};

use crate::support::eventually;

/// Sees each request first. It may change the org, or answer in its place.
type Hook = Box<dyn FnMut(&mut Api, &Request) -> Option<Response> + Send>;

pub struct Mock {
    pub url: String,
    api: Arc<Mutex<Api>>,
    hook: Arc<Mutex<Hook>>,
}

impl Mock {
    pub fn start() -> Self {
        Self::listen(None)
    }

    pub fn listen(tls: Option<rustls::ServerConfig>) -> Self {
        let api = Arc::new(Mutex::new(Api::new(Org::sample())));
        let hook = Arc::new(Mutex::new(Box::new(|_: &mut Api, _: &Request| None) as Hook));
        let (shared_api, shared_hook) = (api.clone(), hook.clone());
        let url = http::serve(tls, move |request| {
            let mut api = shared_api.lock().unwrap();
            api.requests.push(request.clone());
            let answer = shared_hook.lock().unwrap()(&mut api, request);
            answer.unwrap_or_else(|| api.answer(request))
        });
        api.lock().unwrap().instance_url.clone_from(&url);
        Self { url, api, hook }
    }

    pub fn api(&self) -> MutexGuard<'_, Api> {
        self.api.lock().unwrap()
    }

    /// Changes the org in one transaction.
    pub fn change(&self, change: impl FnOnce(&mut Org)) {
        change(&mut self.api().org);
    }

    pub fn intercept(
        &self,
        hook: impl FnMut(&mut Api, &Request) -> Option<Response> + Send + 'static,
    ) {
        *self.hook.lock().unwrap() = Box::new(hook);
    }

    /// The requests since this was last called.
    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.api().requests)
    }

    /// Waits for this many more rounds of probes to begin.
    pub fn wait_for_rounds(&self, rounds: usize) {
        let begun = || {
            self.api()
                .requests
                .iter()
                .filter(|request| request.begins_round())
                .count()
        };
        let wanted = begun() + rounds;
        eventually("further polls", || begun() >= wanted);
    }
}
