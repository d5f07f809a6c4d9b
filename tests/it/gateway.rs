//! AuthZEN. Envoy's tests need the real one, and are in `tests/clients`.

mod certification;
mod evaluations;
mod records;
mod searches;

use serde_json::{Value, json};

use crate::support::{Reply, Server};

const JSON: (&str, &str) = ("content-type", "application/json");

fn sample(arguments: &[&str]) -> Server {
    Server::from_yaml_with(include_str!("../../examples/org/org.yaml"), arguments)
}

/// A route that starts with no slash is under `/access/v1/`.
fn post(server: &Server, route: &str, body: &Value) -> Reply {
    let prefix = if route.starts_with('/') {
        ""
    } else {
        "/access/v1/"
    };
    server.request(
        "POST",
        &format!("{prefix}{route}"),
        &[JSON],
        &body.to_string(),
    )
}

#[track_caller]
fn ask(server: &Server, route: &str, body: &Value) -> Value {
    let reply = post(server, route, body);
    assert_eq!(
        (reply.status, reply.headers[JSON.0].to_str().unwrap()),
        (200, JSON.1),
        "{body}: {}",
        reply.body
    );
    reply.json()
}

#[track_caller]
fn assert_refused(server: &Server, route: &str, body: &Value, cause: &str) {
    let reply = post(server, route, body);
    assert!(
        reply.status == 400 && reply.body.contains(cause),
        "{route} {body}: {reply:?}"
    );
}

/// From `USER ACTION TYPE ID`. A `?` leaves that part out.
fn question(words: &str) -> Value {
    let [user, action, kind, id] = words.split(' ').collect::<Vec<_>>()[..] else {
        panic!("{words}")
    };
    let whole = json!({"subject": {"type": "user", "id": user}, "action": {"name": action}, "resource": {"type": kind, "id": id}});
    let places = [
        (user, "/subject/id"),
        (action, "/action"),
        (id, "/resource/id"),
    ];
    places
        .into_iter()
        .filter(|(word, _)| *word == "?")
        .fold(whole, |body, (_, place)| with(&body, place, Value::Null))
}

/// A copy with one member set, or left out if `value` is null.
fn with(body: &Value, place: &str, value: Value) -> Value {
    let (mut body, (parent, key)) = (body.clone(), place.rsplit_once('/').unwrap());
    let parent = body.pointer_mut(parent).unwrap().as_object_mut().unwrap();
    match value {
        Value::Null => parent.remove(key),
        _ => parent.insert(key.to_owned(), value),
    };
    body
}

fn decisions(answer: &Value) -> Vec<bool> {
    answer["evaluations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|item| item["decision"].as_bool().unwrap())
        .collect()
}

/// The ids or names that a search found, in alphabetical order.
fn found(answer: &Value) -> Vec<String> {
    let results = answer["results"].as_array().unwrap().iter();
    let mut names: Vec<_> = results
        .map(|result| {
            result
                .get("id")
                .unwrap_or(&result["name"])
                .as_str()
                .unwrap()
                .to_owned()
        })
        .collect();
    names.sort();
    names
}
