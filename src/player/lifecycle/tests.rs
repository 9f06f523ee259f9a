use std::sync::LazyLock;

use super::Action::*;
use super::Event::*;
use super::Leave::*;
use super::Phase::*;
use super::*;

const KEEP: Action = Release { keeps_picture: true };
const DROP: Action = Release { keeps_picture: false };

fn second(number: u64) -> Instant {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    *START + Duration::from_secs(number)
}

/// It is second 10, an outro may last 3 seconds, and a picture may linger for 5.
fn usual() -> Facts {
    let (exit_deadline, linger) = (Duration::from_secs(3), Duration::from_secs(5));
    let now = second(10);
    Facts { now, exit_deadline, linger, has_screen: true, has_prompt: false, owes_picture: false }
}

fn outro(until: u64, then: Leave) -> Phase {
    Outro { until: second(until), then }
}

fn standing(after: Ending, asked: impl Into<Option<Leave>>) -> Phase {
    StandingBy { after, asked: asked.into() }
}

fn lingering(until: u64) -> Phase {
    Lingering { until: second(until) }
}

fn handing_over(until: u64) -> Phase {
    HandingOver { until: second(until) }
}

fn check(facts: Facts, table: &[(Phase, Event, Phase, &[Action])]) {
    for &(phase, event, next, actions) in table {
        assert_eq!(step(phase, event, facts), (next, actions.to_vec()), "{phase:?}, {event:?}");
    }
}

#[test]
fn playing_leads_through_an_outro_to_a_free_display() {
    let asked_to = |leave| standing(Ending::Requested, leave);
    let failed = |asked: Option<Leave>| standing(Ending::Failed, asked);
    let table: &[(_, _, _, &[_])] = &[
        (Starting, PictureShown, Playing, &[AnnouncePicture]),
        (Starting, Asked(Linger), outro(13, Linger), &[TraceExitRequest]),
        (Playing, PictureShown, Playing, &[]),
        (Playing, Woke, Playing, &[]),
        (Playing, Asked(StandBy), outro(13, StandBy), &[TraceExitRequest]),
        (Playing, Signalled, outro(13, Linger), &[TraceExitRequest]),
        (Playing, AskedToGoNow, outro(10, ToConsole), &[TraceExitRequest]),
        (Playing, MediaEnded, standing(Ending::MediaEnded, None), &[KEEP, ReportReleased]),
        (Playing, Failed, failed(None), &[DROP, ReportReleased]),
        (outro(11, Linger), PictureShown, outro(11, Linger), &[AnnouncePicture]),
        (outro(11, Linger), Woke, outro(11, Linger), &[]),
        (outro(11, Linger), SuccessorArrived, outro(11, Linger), &[]),
        (outro(11, Linger), Asked(StandBy), outro(11, Linger), &[]),
        (outro(11, StandBy), Asked(ToConsole), outro(11, ToConsole), &[]),
        (outro(11, Linger), AskedToGoNow, outro(10, ToConsole), &[]),
        (outro(11, Linger), MediaEnded, asked_to(Linger), &[KEEP, ReportReleased]),
        (outro(11, Linger), Failed, failed(Some(Linger)), &[DROP, ReportReleased]),
        (outro(10, StandBy), Woke, asked_to(StandBy), &[KEEP, ReportReleased]),
        (outro(10, ToConsole), Woke, asked_to(ToConsole), &[DROP, ReportReleased]),
    ];
    check(usual(), table);
}

#[test]
fn a_free_display_leads_to_the_end_unless_a_client_plays_again() {
    let asked_to = |leave| standing(Ending::Requested, leave);
    let table: &[(_, _, _, &[_])] = &[
        (asked_to(StandBy), Woke, asked_to(StandBy), &[]),
        (asked_to(StandBy), Reactivated, Starting, &[PlayAgain]),
        (asked_to(StandBy), Signalled, asked_to(Linger), &[]),
        (asked_to(Linger), Woke, lingering(15), &[Close]),
        (asked_to(ToConsole), Woke, Ended, &[ShowConsole, Close]),
        (standing(Ending::MediaEnded, None), Woke, lingering(15), &[Close]),
        (standing(Ending::Failed, StandBy), Woke, Ended, &[ShowConsole, Close]),
        (lingering(11), Woke, lingering(11), &[]),
        (lingering(11), Asked(Linger), lingering(11), &[]),
        (lingering(11), Signalled, Ended, &[]),
        (lingering(11), AskedToGoNow, Ended, &[]),
        (lingering(11), PictureReplaced, Ended, &[]),
        (lingering(10), Woke, Ended, &[]),
    ];
    check(usual(), table);
}

#[test]
fn a_poster_stays_until_the_successor_says_what_becomes_of_it() {
    let waiting = handing_over(70);
    let table: &[(_, _, _, &[_])] = &[
        (Playing, SuccessorArrived, waiting, &[KEEP, MakeWay]),
        (waiting, Woke, waiting, &[]),
        (waiting, Asked(Linger), waiting, &[]),
        (waiting, SuccessorSaid(HandOverResult::Replaced), Ended, &[KeepConsoleHidden]),
        (waiting, SuccessorSaid(HandOverResult::Linger), lingering(15), &[]),
        (waiting, SuccessorSaid(HandOverResult::Go), Ended, &[]),
        (waiting, PictureReplaced, Ended, &[]),
        (waiting, Signalled, handing_over(10), &[]),
        (handing_over(10), Woke, Ended, &[]),
    ];
    check(usual(), table);
}

#[test]
fn an_open_prompt_keeps_the_player_but_not_its_picture() {
    let ended = |asked: Option<Leave>| standing(Ending::MediaEnded, asked);
    let table: &[(_, _, _, &[_])] = &[
        (Playing, MediaEnded, ended(None), &[DROP, ReportReleased]),
        (ended(None), Woke, ended(None), &[]),
        (ended(None), Asked(Linger), ended(Some(Linger)), &[TraceExitRequest]),
        (ended(Some(Linger)), Woke, Ended, &[ShowConsole, Close]),
        (standing(Ending::Failed, None), Woke, standing(Ending::Failed, None), &[]),
    ];
    check(Facts { has_prompt: true, ..usual() }, table);
}

#[test]
fn the_screen_the_options_and_a_missing_picture_change_the_release() {
    let ends = |facts, then, after, actions| {
        check(facts, &[(outro(11, then), Woke, standing(after, then), actions)]);
    };
    let dark = Facts { has_screen: false, ..usual() };
    let no_linger = Facts { linger: Duration::ZERO, ..dark };
    let owing = Facts { owes_picture: true, ..dark };
    ends(dark, Linger, Ending::Requested, &[KEEP, ReportReleased]);
    ends(no_linger, Linger, Ending::Requested, &[DROP, ReportReleased]);
    ends(no_linger, StandBy, Ending::Requested, &[KEEP, ReportReleased]);
    ends(owing, StandBy, Ending::Failed, &[FailForLackOfPicture, DROP, ReportReleased]);
}
