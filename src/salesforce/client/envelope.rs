//! What wraps a request to the Metadata API.

use quick_xml::escape::escape;

pub const NAMESPACE: &str = "http://soap.sforce.com/2006/04/metadata";

/// SOAP carries the token in the message.
pub(super) fn envelope(request: &str, token: &str) -> String {
    format!(
        "<soap:Envelope xmlns:soap=\"http://schemas.xmlsoap.org/soap/envelope/\" xmlns=\"{NAMESPACE}\">\
         <soap:Header><SessionHeader><sessionId>{}</sessionId></SessionHeader></soap:Header>\
         <soap:Body>{request}</soap:Body></soap:Envelope>",
        escape(token)
    )
}
