use super::*;

/// Pictures of 40 ms that start at these times, and then the end of the stream.
fn cause(
    trust: Trust,
    promised: &[u64],
    delivered: &[u64],
    broken: Option<&str>,
) -> Option<String> {
    let span = |start: &u64| [*start, start + 40].map(Duration::from_millis);
    let mut damage = Damage { broken: broken.map(String::from), ..Damage::default() };
    let pictures = damage.of(Stream::Pictures);
    pictures.set_trust(trust);
    promised.iter().for_each(|start| pictures.promise(span(start)));
    delivered.iter().for_each(|start| pictures.deliver(span(start)));
    pictures.close();
    damage.report().map(|report| report.cause)
}

#[test]
fn what_is_promised_and_not_delivered_is_counted_and_placed() {
    let (whole, all) = (Trust::From(Duration::ZERO), [0, 120, 40, 80, 160]);
    let cases: [(&[u64], &str); 3] = [
        (&[0, 120, 160], "2 of 5 pictures between 0.04 s and 0.12 s"),
        (&[40, 80, 120, 160], "1 of 5 pictures between 0.00 s and 0.04 s"),
        (&[0, 40, 80, 120], "1 of 5 pictures between 0.16 s and 0.20 s"),
    ];
    for (delivered, expected) in cases {
        let found = cause(whole, &all, delivered, None);
        assert_eq!(found, Some(format!("it is damaged: it lacks {expected}")));
    }
}

#[test]
fn a_healthy_stream_may_have_gaps_fields_hidden_frames_and_a_ragged_start() {
    let whole = Trust::From(Duration::ZERO);
    let cases: [(_, &[u64], &[u64], &str); 7] = [
        (whole, &[0, 40, 900, 940], &[0, 40, 900, 940], "a variable rate"),
        (whole, &[0, 20, 40, 60], &[0, 40], "a packet for each field"),
        (whole, &[0, 1, 40], &[0, 40], "a hidden frame"),
        (whole, &[0, 40, 80], &[80, 120, 160], "times of decoding"),
        (Trust::From(Duration::from_millis(80)), &[80, 0, 40], &[80], "an open group of pictures"),
        (Trust::FromFirstDelivery, &[0, 40, 80], &[80], "a cut from a broadcast"),
        (Trust::OnlyReports, &[0, 40, 80], &[0, 80], "a decoder that catches up"),
    ];
    for (trust, promised, delivered, what) in cases {
        assert_eq!(cause(trust, promised, delivered, None), None, "{what}");
    }
}

#[test]
fn in_a_broken_container_a_gap_is_a_loss() {
    let found = cause(Trust::FromFirstDelivery, &[0, 40, 200], &[0, 40, 200], Some("it is broken"));
    let expected =
        "it is damaged: it lacks 3 of 6 pictures between 0.08 s and 0.20 s, and it is broken";
    assert_eq!(found.as_deref(), Some(expected));
}
