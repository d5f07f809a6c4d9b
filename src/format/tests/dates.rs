use super::*;
use crate::format::date::DateError;

fn moment(text: &str, order: Option<DateOrder>) -> String {
    jiff::Timestamp::from_millisecond(parse_date(text, order).unwrap())
        .unwrap()
        .to_string()
}

#[test]
fn every_usual_spelling_gives_the_same_moment() {
    for text in [
        "2027-04-13T17:05:00.000+0000",
        "2027-04-13T17:05:00Z",
        "2027-04-13T19:05:00+02:00",
        "2027-04-13 17:05",
        "2027/4/13 17:05:00 UTC",
        "4/13/2027 5:05 PM",
        "13.04.2027, 18:05 +0100",
        "Tue, 13 Apr 2027 17:05:00 GMT",
        "April 13th, 2027 5:05pm",
    ] {
        assert_eq!(moment(text, None), "2027-04-13T17:05:00Z", "{text}");
    }
    for text in ["2027-04-13", "20270413", "13-Apr-27", "4/13/2027 12:00 AM"] {
        assert_eq!(moment(text, None), "2027-04-13T00:00:00Z", "{text}");
    }
}

#[test]
fn an_ambiguous_date_needs_an_order() {
    assert!(matches!(
        parse_date("03/04/2027", None),
        Err(DateError::Ambiguous { .. })
    ));
    assert!(matches!(
        parse_date("13/04/27", None),
        Err(DateError::ShortYear(_))
    ));
    assert_eq!(
        moment("03/04/2027", Some(DateOrder::Dmy)),
        "2027-04-03T00:00:00Z"
    );
    assert_eq!(
        moment("03/04/27", Some(DateOrder::Mdy)),
        "2027-03-04T00:00:00Z"
    );
}

#[test]
fn what_is_no_date_is_refused() {
    for text in [
        "",
        "soon",
        "46490",
        "2027-02-30",
        "2027-04",
        "2027-04-13 25:00",
        "2027-04-13 17:05 PST",
        "é:",
    ] {
        assert!(
            matches!(parse_date(text, None), Err(DateError::Unreadable(_))),
            "{text}"
        );
    }
}
