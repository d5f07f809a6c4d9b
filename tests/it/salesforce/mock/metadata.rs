//! The Metadata API's `listMetadata` and `readMetadata`, for SharingRules.

use super::{Api, Response};

const NAMESPACES: &str = r#"xmlns:soapenv="http://schemas.xmlsoap.org/soap/envelope/"
    xmlns="http://soap.sforce.com/2006/04/metadata" xmlns:sf="http://soap.sforce.com/2006/04/metadata"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance""#;

pub fn answer(api: &Api, request: &str) -> Response {
    if texts(request, "sessionId") != Vec::from_iter(api.token.as_deref()) {
        return fault(
            "INVALID_SESSION_ID",
            "Invalid Session ID found in SessionHeader",
        );
    }
    let Some(rules) = &api.org.sharing_rules else {
        return fault(
            "INSUFFICIENT_ACCESS",
            "use of the Metadata API requires a user with permissions",
        );
    };
    assert_eq!(texts(request, "type"), ["SharingRules"]);
    let mut results = String::new();
    if request.contains("<listMetadata>") {
        for object in rules.keys() {
            // The date never moves, so a revoke must be found without it.
            results += &format!(
                "<result><fileName>sharingRules/{object}.sharingRules</fileName><fullName>{object}</fullName><id/>\
                 <lastModifiedDate>1970-01-01T00:00:00.000Z</lastModifiedDate><type>SharingRules</type></result>"
            );
        }
        return envelope(
            200,
            &format!("<listMetadataResponse>{results}</listMetadataResponse>"),
        );
    }
    let objects = texts(request, "fullNames");
    if objects.len() > 10 {
        return fault("EXCEEDED_ID_LIMIT", "record limit reached");
    }
    for object in objects {
        results += &match rules.get(object) {
            Some(elements) => format!(
                r#"<records xsi:type="SharingRules"><fullName>{object}</fullName>{elements}</records>"#
            ),
            None => r#"<records xsi:nil="true"/>"#.to_owned(),
        };
    }
    envelope(
        200,
        &format!("<readMetadataResponse><result>{results}</result></readMetadataResponse>"),
    )
}

fn texts<'a>(xml: &'a str, element: &str) -> Vec<&'a str> {
    let start = format!("<{element}>");
    let after_starts = xml.split(&start).skip(1);
    after_starts
        .map(|rest| rest.split_once('<').unwrap().0)
        .collect()
}

fn fault(code: &str, message: &str) -> Response {
    let fault = format!(
        "<soapenv:Fault><faultcode>sf:{code}</faultcode><faultstring>{code}: {message}</faultstring></soapenv:Fault>"
    );
    envelope(500, &fault)
}

fn envelope(status: u16, body: &str) -> Response {
    let text = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?><soapenv:Envelope {NAMESPACES}><soapenv:Body>{body}</soapenv:Body></soapenv:Envelope>"#
    );
    Response {
        status,
        body: text.into_bytes(),
        ..Response::default()
    }
}
