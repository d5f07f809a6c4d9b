//! Reading records: SOQL, SOSL, retrieve and describe.

use std::sync::Arc;

use super::error::Result;
use super::view::View;
use crate::model::Kind;
use crate::query::{self, Description, JsonRecord, Limits, Links, Page, PageRequest};

pub struct QueryRequest<'a> {
    /// May be empty after the first page.
    pub soql: &'a str,
    /// Empty for the first page.
    pub page_token: &'a str,
    /// By default the first page's size, or else the largest.
    pub page_size: Option<usize>,
    pub links: &'a Links,
}

impl View<'_> {
    /// One page, and the revision that it shows.
    pub fn query(&self, request: &QueryRequest<'_>) -> Result<(Page, u64)> {
        self.require_read()?;
        let request = PageRequest {
            org: self.org,
            soql: request.soql,
            token: request.page_token,
            rows: request.page_size,
            links: request.links,
            limits: &self.query_limits(),
        };
        Ok(self.service.pager.page(self.snapshot, &request)?)
    }

    /// Describes a query's columns without running it.
    pub fn column_metadata(&self, soql: &str) -> Result<serde_json::Value> {
        self.require_read()?;
        Ok(query::column_metadata(
            self.snapshot.tables(),
            soql,
            &self.query_limits(),
        )?)
    }

    pub fn search(&self, sosl: &str, links: &Links) -> Result<Vec<JsonRecord>> {
        self.require_read()?;
        let tables = self.snapshot.tables();
        Ok(query::search(tables, sosl, links, &self.query_limits())?)
    }

    /// One entry for each id. No `fields` means all of them.
    pub fn retrieve(
        &self,
        kind: Kind,
        ids: &[String],
        fields: &[String],
        links: &Links,
    ) -> Result<Vec<Option<JsonRecord>>> {
        self.require_read()?;
        let tables = self.snapshot.tables();
        let limits = self.query_limits();
        Ok(query::retrieve(tables, kind, ids, fields, links, &limits)?)
    }

    pub fn describe(&self, kind: Kind) -> Result<Description> {
        self.require_read()?;
        Ok(query::describe(self.snapshot.tables(), kind))
    }

    fn query_limits(&self) -> Limits {
        let mut limits = Limits::start();
        // The command line has no caller, and may use the whole machine.
        if let Some(job) = self.job {
            let gone = job.caller_gone.clone();
            limits.memory = Some(self.service.budget.clone());
            limits.is_cancelled = Some(Arc::new(move || gone.is_cancelled()));
        }
        limits
    }
}
