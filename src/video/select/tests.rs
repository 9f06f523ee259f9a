use super::*;

const H264: &str = "video/x-h264";
const AAC: &str = "audio/mpeg";

/// A device, with the plugins that are installed on it.
#[derive(Clone)]
struct Board {
    device: Device,
    /// Plugin, element, and whether it takes the stream.
    installed: Vec<(&'static str, &'static str, Fit)>,
    loaded: Vec<&'static str>,
    turned_off: &'static str,
    may_use_hardware: bool,
    suits_built_in: bool,
    may_spare_libav: bool,
}

fn v4l2(media_type: &'static str) -> Device {
    let (name, media_types) = ("/dev/video0".to_owned(), Some(vec![media_type]));
    let (plugins, package) = (&["v4l2codecs"], "bad");
    let decoder = HardwareDecoder { name, plugins, package, media_types, fault: None };
    Device { decoders: vec![decoder], unready: None }
}

fn board(change: impl FnOnce(&mut Board)) -> Board {
    let installed =
        [("v4l2codecs", "v4l2slh264dec"), ("libav", "avdec"), ("openh264", "openh264dec")];
    let mut board = Board {
        device: v4l2(H264),
        installed: installed.map(|(plugin, name)| (plugin, name, Fit::TakesStream)).into(),
        loaded: Vec::new(),
        turned_off: "",
        may_use_hardware: true,
        suits_built_in: false,
        may_spare_libav: false,
    };
    change(&mut board);
    board
}

impl Board {
    fn elements(&self, media_type: &str) -> Vec<Element> {
        let is_sound = media_type == AAC;
        let element = |name: &str, class: &str, fit| {
            let rank =
                if name == "avdec" { 256 } else { 64 * i32::from(!name.starts_with("v4l2")) };
            let is_turned_off = name == self.turned_off;
            Element { name: name.into(), class: class.into(), rank, is_turned_off, fit }
        };
        let own = [("built-in", BUILT_IN_DECODER, Fit::TakesStream)];
        let is_there = |(plugin, ..): &&(&str, &str, Fit)| {
            self.loaded.contains(plugin)
                && (*plugin == "libav" || is_sound == (*plugin == "built-in"))
        };
        let decoders = self.installed.iter().chain(&own).filter(is_there);
        let decoders = decoders.map(|(_, name, fit)| element(name, "Codec/Decoder", *fit));
        decoders.chain([element("parse", "Codec/Parser", Fit::TakesStream)]).collect()
    }

    /// What is loaded for the stream, what is then tried, and what is said.
    fn play(mut self, media_type: &str) -> [String; 3] {
        let policy = Policy {
            device: self.device.clone(),
            media_type,
            details: "high-10".to_owned(),
            suits_built_in: self.suits_built_in,
            may_use_hardware: self.may_use_hardware,
            may_use_built_in: true,
            may_spare_libav: self.may_spare_libav,
        };
        let at_first = self.loaded.len();
        for source in policy.sources() {
            if policy.wants(source.kind(), &self.elements(media_type)) {
                self.loaded.push(match source {
                    Source::Hardware(plugin) | Source::Software(plugin) => plugin,
                    Source::LateHardware => "(wait)",
                    Source::BuiltIn => "built-in",
                    Source::Small => SMALL_PLUGIN,
                    Source::EveryPlugin => "(all)",
                });
            }
        }
        let elements = self.elements(media_type);
        let tried: Vec<_> = policy.choose(&elements).iter().map(|it| &*it.name).collect();
        let said = policy.why_software(&elements).map(|it| it.to_string()).unwrap_or_default();
        let said = said.trim_start_matches("it is decoded in software, because ");
        [self.loaded[at_first..].join(" "), tried.join(" "), said.to_owned()]
    }
}

#[test]
fn the_picture_gets_hardware_or_a_reason() {
    let unready = Some(Unready::Coming("1c0e000.video-codec".to_owned()));
    let coming = Device { decoders: Vec::new(), unready };
    let driverless = Some(Unready::Driverless("30210000.video-codec".to_owned()));
    #[rustfmt::skip]
    let cases = [
        (board(|_| {}), ["v4l2codecs", "parse v4l2slh264dec", ""]),
        (board(|it| it.loaded.push("libav")), ["v4l2codecs", "parse v4l2slh264dec", ""]),
        (board(|it| it.device = Device::default()), ["libav", "parse avdec", ""]),
        (board(|it| it.may_use_hardware = false), ["libav", "parse avdec", ""]),
        (board(|it| (it.device, it.loaded) = (Device::default(), vec!["v4l2codecs"])),
            ["", "parse v4l2slh264dec", ""]),
        (board(|it| _ = it.installed.drain(..2)), ["v4l2codecs libav openh264", "parse openh264dec",
            "GStreamer has no element that decodes H.264 on /dev/video0; install bad"]),
        (board(|it| it.installed.clear()), ["v4l2codecs libav openh264 (all)", "parse", ""]),
        (board(|it| it.installed[0].2 = Fit::TakesCodec), ["v4l2codecs libav", "parse avdec",
            "v4l2slh264dec does not take this H.264 (high-10); re-encode it in 8-bit 4:2:0, no larger than the screen"]),
        (board(|it| it.installed[0].2 = Fit::NeedsParser), ["v4l2codecs libav", "parse avdec",
            "v4l2slh264dec needs a parser for H.264; install videoparsersbad, of gstreamer1.0-plugins-bad"]),
        (board(|it| it.turned_off = "v4l2slh264dec"), ["v4l2codecs libav", "parse avdec",
            "v4l2slh264dec is turned off; unset GST_PLUGIN_FEATURE_RANK"]),
        (board(|it| it.device = v4l2("video/x-h265")), ["libav", "parse avdec",
            "/dev/video0 does not decode H.264; re-encode it as H.265"]),
        (board(|it| (it.device.decoders[0].fault, ()) = (Some("busy".into()), it.installed[0].0 = "")),
            ["v4l2codecs libav", "parse avdec",
            "/dev/video0 cannot be opened: busy; run as root or in the group video, and before whatever else uses it"]),
        (board(|it| it.device = coming.clone()), ["(wait) libav", "parse avdec",
            "the driver of 1c0e000.video-codec is not ready; build it into the kernel, or load it earlier"]),
        (board(|it| it.device = Device { decoders: Vec::new(), unready: driverless.clone() }),
            ["libav", "parse avdec", "the kernel has no driver for 30210000.video-codec; build one with it, as docs/boards.md says"]),
        (board(|it| it.device.unready = coming.unready.clone()), ["v4l2codecs", "parse v4l2slh264dec", ""]),
    ];
    for (row, (board, expected)) in cases.into_iter().enumerate() {
        assert_eq!(board.play(H264), expected, "row {row}");
    }
}

#[test]
fn the_small_decoder_goes_before_libav_only_where_it_spares_it() {
    let bare = |may_spare_libav, change: fn(&mut Board)| {
        board(|it| {
            (it.device, it.may_spare_libav) = (Device::default(), may_spare_libav);
            change(it);
        })
    };
    #[rustfmt::skip]
    let cases = [
        (bare(true, |_| {}), ["openh264", "parse openh264dec", ""]),
        (bare(true, |it| it.loaded.push("libav")), ["openh264", "parse openh264dec", ""]),
        (bare(true, |it| _ = it.installed.pop()), ["openh264 libav", "parse avdec", ""]),
        (bare(true, |it| it.turned_off = SMALL_DECODER), ["openh264 libav", "parse avdec", ""]),
        (bare(true, |it| it.installed[2].2 = Fit::NeedsParser), ["openh264 libav", "parse avdec", ""]),
        (bare(true, |it| it.device = v4l2(H264)), ["v4l2codecs", "parse v4l2slh264dec", ""]),
        (bare(true, |it| it.device = v4l2("video/x-h265")), ["openh264", "parse openh264dec",
            "/dev/video0 does not decode H.264; re-encode it as H.265"]),
        (bare(false, |it| it.loaded.push("openh264")), ["libav", "parse avdec", ""]),
        (bare(false, |it| _ = it.installed.remove(1)), ["libav openh264", "parse openh264dec", ""]),
    ];
    for (row, (board, expected)) in cases.into_iter().enumerate() {
        assert_eq!(board.play(H264), expected, "row {row}");
    }
}

#[test]
fn sound_keeps_libav_away_where_the_picture_does_and_we_can_decode_it() {
    let suited = |change: fn(&mut Board)| board(|it| (it.suits_built_in, ()) = (true, change(it)));
    let cases = [
        (suited(|_| {}), ["built-in", "parse bootplayaudiodec", ""]),
        (suited(|it| it.loaded.push("libav")), ["built-in", "parse bootplayaudiodec", ""]),
        (suited(|it| it.device = Device::default()), ["mpg123 libav", "parse avdec", ""]),
        (
            suited(|it| (it.device, it.may_spare_libav) = (Device::default(), true)),
            ["built-in", "parse bootplayaudiodec", ""],
        ),
        (board(|_| {}), ["mpg123 libav", "parse avdec", ""]),
        (board(|it| it.loaded.push("built-in")), ["mpg123 libav", "parse avdec", ""]),
    ];
    for (row, (board, expected)) in cases.into_iter().enumerate() {
        assert_eq!(board.play(AAC), expected, "row {row}");
    }
}
