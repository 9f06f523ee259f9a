//! What a theme's `.plymouth` file says, and the one thing that is taken from its script.

use crate::base::picture::argb;
use crate::base::{BLACK, Error, Pixel, Result};
use crate::formats::animation::findings::{Findings, quote};
use crate::formats::animation::lines;
use crate::formats::text_file::{self, boolean};

#[derive(Default)]
pub struct Settings {
    /// The plugin that draws the theme.
    pub module: String,
    pub image_dir: String,
    pub script_file: String,
    pub background: Option<Pixel>,
    pub skips_ending: bool,
}

struct Setting<'a> {
    section: String,
    key: String,
    value: &'a str,
    line: usize,
}

pub fn parse(bytes: &[u8], findings: &mut Findings) -> Result<Settings> {
    let text = text_file::decode(bytes)?;
    let all = read(&text, findings);
    let find = |section: &str, key: &str| {
        all.iter().find(|it| it.key == key && (it.section == section || section.is_empty()))
    };
    let module = find("", "modulename").map(|it| it.value.to_ascii_lowercase());
    let module = module.unwrap_or_else(|| {
        let module = if find("", "scriptfile").is_some() { "script" } else { "two-step" };
        let warning = Error::new(format_args!("it has no `ModuleName`, so `{module}` is assumed"));
        findings.warn(warning.remedy("add one under `[Plymouth Theme]`"));
        module.into()
    });
    // A theme that has changed its plugin may still have the section of the old one.
    let of_module = |key| find(&module, key).or_else(|| find("", key));
    let text_of = |key| of_module(key).map_or("", |it| it.value).to_owned();
    let background = of_module("backgroundstartcolor");
    let ending = find("boot-up", "useendanimation");
    Ok(Settings {
        image_dir: text_of("imagedir"),
        script_file: text_of("scriptfile"),
        background: background.and_then(|it| it.parse(colour, "write it as `0xRRGGBB`", findings)),
        skips_ending: ending.and_then(|it| it.parse(boolean, "write `true` or `false`", findings))
            == Some(false),
        module,
    })
}

fn read<'a>(text: &'a str, findings: &mut Findings) -> Vec<Setting<'a>> {
    let (mut all, mut section) = (Vec::new(), String::new());
    for line in lines::of(text).filter(|line| !line.text.trim_start().starts_with(';')) {
        if let Some(header) = line.text.trim().strip_prefix('[') {
            section = header.split(']').next().unwrap_or_default().trim().to_ascii_lowercase();
        } else if let Some((key, value)) = line.text.split_once('=') {
            let value = value.trim_start();
            let comment = [" #", "\t#", " ;", "\t;"].iter().filter_map(|it| value.find(it)).min();
            let value = value[..comment.unwrap_or(value.len())].trim();
            let value = value.trim_matches(['"', '\'', '“', '”']);
            let (section, key) = (section.clone(), key.trim().to_ascii_lowercase());
            all.push(Setting { section, key, value, line: line.number });
        } else {
            let warning = line.ignored("it is neither `[SECTION]` nor `KEY=VALUE`");
            findings.warn(warning.remedy("remove it, or start it with `#`"));
        }
    }
    all
}

impl Setting<'_> {
    fn parse<T>(
        &self,
        parse: fn(&str) -> Option<T>,
        remedy: &str,
        findings: &mut Findings,
    ) -> Option<T> {
        let value = parse(&self.value.to_ascii_lowercase());
        if value.is_none() {
            let warning = Error::new(format_args!("the value {} is ignored", quote(self.value)));
            findings.warn(warning.at_line(self.line).remedy(remedy));
        }
        value
    }
}

fn colour(value: &str) -> Option<Pixel> {
    let colour = match value.strip_prefix("0x").or(value.strip_prefix('#')) {
        Some(digits) => Pixel::from_str_radix(digits, 16),
        None => value.parse(),
    };
    Some(colour.ok()? | BLACK)
}

/// The colour that a script sets in plain numbers. Dark frames would be lost on black without it.
pub fn script_background(script: &[u8]) -> Option<Pixel> {
    let script = text_file::decode(script).ok()?;
    lines::of(&script).find_map(|line| {
        let call = line.text.trim_start().strip_prefix("Window.SetBackgroundTopColor")?;
        let (numbers, _) = call.trim_start().strip_prefix('(')?.split_once(')')?;
        let number = |text: &str| text.trim().parse::<f32>().ok();
        let mut levels = numbers.split(',').map(|text| {
            let (above, below) = text.split_once('/').unwrap_or((text, "1"));
            Some((number(above)? / number(below)? * 255.0).round() as u8)
        });
        Some(argb(255, levels.next()??, levels.next()??, levels.next()??))
    })
}
