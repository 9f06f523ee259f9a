//! Sound cards and their mixers, which on many boards start muted.

use alsa::mixer::{MilliBel, Mixer, Selem, SelemChannelId, SelemId};

use super::definitions::Definitions;
use super::load_alsa;
use crate::base::{Context, Error, Result};

pub struct Card {
    pub number: i32,
    pub name: String,
}

pub fn cards() -> Result<Vec<Card>> {
    load_alsa()?;
    let cards = alsa::card::Iter::new().map_while(Result::ok);
    Ok(cards
        .map(|it| Card { number: it.get_index(), name: it.get_name().unwrap_or_default() })
        .collect())
}

fn open(card: i32) -> Result<Mixer> {
    let _definitions = Definitions::current();
    Mixer::new(&format!("hw:{card}"), true).context(format_args!("sound card {card} has no mixer"))
}

fn playback_controls(mixer: &Mixer) -> impl Iterator<Item = (String, Selem<'_>)> {
    let controls = mixer.iter().filter_map(Selem::new);
    controls
        .filter(|control| control.has_playback_switch() || control.has_playback_volume())
        .filter_map(|control| Some((control.get_id().get_name().ok()?.to_owned(), control)))
}

fn is_turned_down(control: &Selem<'_>) -> bool {
    let (lowest, _) = control.get_playback_volume_range();
    control.has_playback_volume()
        && control.get_playback_volume(SelemChannelId::mono()) == Ok(lowest)
}

fn is_muted(control: &Selem<'_>) -> bool {
    let is_off = control.get_playback_switch(SelemChannelId::mono()) == Ok(0);
    (control.has_playback_switch() && is_off) || is_turned_down(control)
}

/// Says so if the card's mixer lets nothing through: a control that all sound passes is muted, or
/// every output is.
pub fn muting(card: i32) -> Option<Error> {
    let mixer = open(card).ok()?;
    let named = |names: &'static [&str]| {
        playback_controls(&mixer).filter(move |(name, _)| names.contains(&name.as_str()))
    };
    let outputs = || named(&["Speaker", "Headphone", "Line Out", "Front"]);
    let (name, _) = named(&["Master", "PCM"]).find(|(_, it)| is_muted(it)).or_else(|| {
        outputs().all(|(_, control)| is_muted(&control)).then(|| outputs().next()).flatten()
    })?;
    let error = Error::new(format_args!("the mixer control {name} of sound card {card} is muted"));
    let remedy = format!("pass --unmute '{name}', or restore the mixer earlier in the boot");
    Some(error.remedy(remedy))
}

/// Switches a control on. If it is also turned right down, it goes to 0 dB, or as near as it can.
pub fn unmute(card: i32, name: &str) -> Result<()> {
    let mixer = open(card)?;
    let found = playback_controls(&mixer).find(|(it, _)| it.eq_ignore_ascii_case(name.trim()));
    let Some(control) = found.and_then(|(name, _)| mixer.find_selem(&SelemId::new(&name, 0)))
    else {
        let names: Vec<_> = playback_controls(&mixer).map(|(name, _)| name).collect();
        let error = Error::new(format_args!("sound card {card} has no mixer control {name}"));
        if names.is_empty() {
            return Err(error.remedy("it has nothing to unmute, so leave --unmute out"));
        }
        return Err(error.remedy(format_args!("give --unmute one of: {}", names.join(", "))));
    };
    let attempt = format!("cannot unmute {name}");
    if control.has_playback_switch() {
        control.set_playback_switch_all(1).context(&attempt)?;
    }
    if is_turned_down(&control) {
        let (_, highest) = control.get_playback_volume_range();
        let unity = control.set_playback_db_all(MilliBel(0), alsa::Round::Floor);
        unity.or_else(|_| control.set_playback_volume_all(highest)).context(&attempt)?;
    }
    Ok(())
}
