//! The emulated machine's keyboard, with the keycaps of a German one.

use serde_json::json;

use crate::support::machine::Emulator;

/// The system's `/etc/default/keyboard`.
pub const LAYOUT: &str = "XKBMODEL=pc105\nXKBLAYOUT=de\n";

/// How a keymap of that layout begins the line for the key that bears Y in the US.
pub const GERMAN_Z: &str = "keycode 21 = +U+007a";

/// Presses the keys that bear these characters.
pub fn type_text(emulator: &Emulator, text: &str) {
    for character in text.chars() {
        // QEMU names a key for what it bears in the US.
        let name = match character {
            'y' => "z",
            'z' => "y",
            'ö' => "semicolon",
            'ß' => "minus",
            '-' => "slash",
            '\n' => "ret",
            '\x08' => "backspace",
            _ => &character.to_string(),
        };
        let keys = [json!({ "type": "qcode", "data": name })];
        emulator.execute("send-key", json!({ "keys": keys, "hold-time": 20 }));
    }
}
