//! A trial's part of the report.

use std::time::Duration;

use serde_json::{Value, json};

use super::Trial;
use super::measurements::{Pictures, list, text};
use crate::base::Error;
use crate::tools::doctor::Report;

/// Less than this may be no more than the wait for the display's next refresh.
const NOTICEABLY_LATE: Duration = Duration::from_millis(250);

fn rounded(number: f64) -> f64 {
    (number * 10.0).round() / 10.0
}

fn milliseconds(time: Duration) -> f64 {
    rounded(time.as_secs_f64() * 1000.0)
}

impl Trial {
    /// The examination has met some of the fallbacks too, and has listed those already.
    pub fn add_problems_to(&self, report: &mut Report) {
        for fallback in &self.measured.fallbacks {
            let reason = fallback.reason.to_string();
            if report.problems.iter().all(|problem| problem.to_string() != reason) {
                report.problem(fallback.to_fault());
            }
        }
        for fault in &self.measured.pace_faults {
            report.problem(fault.clone());
        }
    }

    pub fn add_to(&mut self, report: &mut Report) {
        let examined = Value::from(report.json.clone());
        self.failure = self.failure.take().map(|failure| name_holders(failure, &examined));
        let screens = screens(&self.measured.latest, &examined);
        self.write_text(report, &screens);
        report.field("trial", self.to_json(&screens));
    }

    fn media(&self) -> Option<&str> {
        self.measured.latest["media"].as_str().filter(|_| self.measured.has_begun())
    }

    fn peak_mib(&self) -> Option<f64> {
        self.exit.map(|exit| rounded(exit.peak_kib as f64 / 1024.0))
    }

    fn to_json(&self, screens: &[String]) -> Value {
        let measured = &self.measured;
        let (latest, pictures) = (&measured.latest, &measured.pictures);
        let fallbacks = measured.fallbacks.iter().map(
            |fallback| json!({"of": fallback.of.name(), "reason": fallback.reason.to_string()}),
        );
        let failure = self.failure.as_ref().or(self.strict_faults.first());
        json!({
            "played": failure.is_none(),
            "failure": failure.map(Error::to_json),
            "media": self.media(),
            "source": latest["source"],
            "size": latest["size"],
            "display": latest["display"],
            "screens": screens,
            "codec": pictures.video["codec"],
            "decoder": pictures.video["decoder"].as_str().filter(|name| !name.is_empty()),
            "hardware": pictures.video["hardware"] == true,
            "renderer": pictures.renderer(),
            "renderers": pictures.by_renderer,
            "uncopied": pictures.uncopied > pictures.shown / 2,
            "uncopied_pictures": pictures.uncopied,
            "poster_ms": measured.poster.map(milliseconds),
            "first_picture_ms": measured.first_picture.map(milliseconds),
            "first_sound_ms": measured.first_sound.map(milliseconds),
            "shown": pictures.shown,
            "dropped": pictures.dropped,
            "span_ms": milliseconds(pictures.span()),
            "fps": pictures.rate().map(rounded),
            "late_ms": milliseconds(pictures.worst_lateness),
            "cpu_percent": pictures.cpu_percent().map(rounded),
            "cpu_ms": self.exit.map(|exit| milliseconds(exit.cpu)),
            "peak_memory_mib": self.peak_mib(),
            "fallbacks": Value::from_iter(fallbacks),
            "messages": Value::from_iter(measured.messages()),
        })
    }

    fn write_text(&self, report: &mut Report, screens: &[String]) {
        let measured = &self.measured;
        let (latest, pictures) = (&measured.latest, &measured.pictures);
        report.heading("Trial");
        let mut row = |label: &str, value: Option<String>| {
            value.inspect(|value| report.line(format_args!("{label:<14} {value}")));
        };
        let after = |time: Duration| format!("after {:.0} ms", milliseconds(time));
        row("media", self.media().map(|name| format!("{name}, {}", text(&latest["size"]))));
        row("display", latest["display"].as_str().map(|kind| describe_display(kind, screens)));
        row("poster", measured.poster.map(after));
        row("first picture", measured.first_picture.map(after));
        if measured.has_begun() {
            row("decoder", Some(describe_decoder(&pictures.video)));
            row("renderer", Some(describe_renderers(pictures)));
            row("pictures", Some(describe_pace(pictures)));
            row("sound", Some(measured.first_sound.map_or("none was played".to_owned(), after)));
            let load =
                pictures.cpu_percent().map(|it| format!("{it:.1}% of one processor while playing"));
            let total = self.exit.map(|exit| format!("{:.2} s in all", exit.cpu.as_secs_f64()));
            row("CPU", [load, total].into_iter().flatten().reduce(|a, b| format!("{a}, {b}")));
            row("memory", self.peak_mib().map(|peak| format!("{peak:.1} MiB at most")));
        }
        for fallback in &measured.fallbacks {
            row("fallback", Some(format!("{}: {}", fallback.of.name(), fallback.reason)));
        }
        measured.messages().for_each(|message| row("message", Some(message.to_owned())));
        row("result", Some(self.verdict()));
    }

    fn verdict(&self) -> String {
        let (pictures, fallbacks) = (&self.measured.pictures, &self.measured.fallbacks);
        let played = if fallbacks.is_empty() { "played" } else { "played by falling back" };
        match &self.failure {
            Some(_) if self.interruption.is_some() => "interrupted".to_owned(),
            Some(failure) => format!("failed: {failure}"),
            None if !self.strict_faults.is_empty() => {
                format!("{played}, but --strict fails it; see the problems above")
            }
            None if !self.measured.pace_faults.is_empty()
                || pictures.dropped > pictures.shown / 20
                || pictures.worst_lateness > NOTICEABLY_LATE =>
            {
                format!("{played}, but not smoothly; make the media smaller, or lower its rate")
            }
            None => played.to_owned(),
        }
    }
}

/// The player knows only that the card is taken. The report has found out by whom.
fn name_holders(failure: Error, examined: &Value) -> Error {
    let is_the_cause =
        |card: &&Value| card["held"] == true && card["device"].as_str() == failure.file.as_deref();
    let Some(card) = list(&examined["cards"]).iter().find(is_the_cause) else { return failure };
    let name = |holder: &Value| format!("{} (pid {})", text(&holder["name"]), holder["pid"]);
    let names = list(&card["holders"]).iter().map(name).reduce(|a, b| format!("{a}, {b}"));
    let cause = format!("the display is held by {}", names.as_deref().unwrap_or("another program"));
    Error { cause, ..failure }.remedy(
        "stop that for the trial, as with systemctl stop display-manager, or go to a text console with chvt 3",
    )
}

/// Where the pictures went, which over SSH or on a desktop is not obvious.
fn screens(picture: &Value, examined: &Value) -> Vec<String> {
    if picture["display"] == "window" {
        let setting = |name| {
            let value = std::env::var(name).ok().filter(|value| !value.is_empty())?;
            Some(format!("{name}={value}"))
        };
        return Vec::from_iter(setting("WAYLAND_DISPLAY").or_else(|| setting("DISPLAY")));
    }
    let of_device = |device: &Value| {
        let cards = list(&examined["cards"]).iter().filter(|card| card["device"] == *device);
        let lit = cards.flat_map(|card| list(&card["connectors"])).filter_map(|connector| {
            let (name, mode) = (text(&connector["name"]), connector["mode"].as_str()?);
            Some(format!("{} {name} {mode}", text(device)))
        });
        let lit: Vec<_> = lit.collect();
        if lit.is_empty() { vec![text(device).to_owned()] } else { lit }
    };
    list(&picture["devices"]).iter().flat_map(of_device).collect()
}

fn describe_display(kind: &str, screens: &[String]) -> String {
    let screens = screens.join(", ");
    match kind {
        "window" => format!(
            "a window on {screens}, unlike the boot; for its figures, use --display kms with no desktop on the screen"
        ),
        "headless" => "headless, so no screen was used".to_owned(),
        _ => format!("{kind}, on {screens}"),
    }
}

fn describe_decoder(video: &Value) -> String {
    let kind = if video["hardware"] == true { "hardware" } else { "software" };
    match (text(&video["decoder"]), text(&video["codec"])) {
        _ if video.is_null() => "none, as it has played no video".to_owned(),
        ("", _) => "none in the pipeline".to_owned(),
        (decoder, codec) => format!("{decoder}, {codec} in {kind}"),
    }
}

fn describe_renderers(pictures: &Pictures) -> String {
    let share = |(name, count): (&String, &u64)| match pictures.by_renderer.len() {
        1 => name.clone(),
        _ => format!("{name} for {count}"),
    };
    let names = Vec::from_iter(pictures.by_renderer.iter().map(share)).join(", ");
    match pictures.uncopied {
        0 => format!("{names}; every picture was copied"),
        all if all == pictures.shown => format!("{names}; every picture went uncopied"),
        some => format!("{names}; {some} of {} pictures went uncopied", pictures.shown),
    }
}

fn describe_pace(pictures: &Pictures) -> String {
    let Pictures { shown, dropped, worst_lateness, .. } = pictures;
    let span = pictures.span().as_secs_f64();
    let rate = pictures.rate().map(|rate| format!(" in {span:.1} s ({rate:.1} a second)"));
    let (rate, late) = (rate.unwrap_or_default(), milliseconds(*worst_lateness));
    format!("{shown} shown{rate}, {dropped} dropped, at worst {late:.0} ms late")
}
