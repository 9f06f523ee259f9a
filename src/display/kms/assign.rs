//! Which planes may carry a video, its background and its text. Pure: the card has the last word,
//! in a test commit.

use std::ops::RangeInclusive;

/// Cards with many planes have many that are alike.
const MOST_OVERLAYS: usize = 4;

/// One plane, as it suits the scene at hand.
#[derive(Clone)]
pub struct Offer {
    pub plane: usize,
    pub takes_video: bool,
    pub takes_alpha: bool,
    pub zpos: Option<RangeInclusive<u64>>,
}

#[derive(Clone, Copy)]
pub struct Needs {
    pub covers_screen: bool,
    pub background_is_black: bool,
    pub is_upright: bool,
    pub has_text: bool,
    pub text_covers_video: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Backdrop,
    Video,
    /// A backdrop above the video, with a transparent window on it.
    Mask,
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub role: Role,
    pub plane: usize,
    pub zpos: Option<u64>,
}

/// Each is a stack of planes from the bottom up; the best comes first. In one that has no plane for
/// the text, the backdrop or the mask carries it.
pub fn stacks(primary: &Offer, overlays: &[Offer], needs: Needs) -> Vec<Vec<Slot>> {
    let finished = |stack: &[(Role, &Offer)]| {
        if !needs.has_text {
            return stacked(stack, primary);
        }
        let is_free = |offer: &&Offer| stack.iter().all(|(_, used)| used.plane != offer.plane);
        let mut for_text = overlays.iter().filter(|offer| offer.takes_alpha).filter(is_free);
        for_text.find_map(|offer| stacked(&[stack, &[(Role::Text, offer)]].concat(), primary))
    };
    let with_overlay = |overlay| {
        let above = [(Role::Backdrop, primary), (Role::Video, overlay)];
        let below = [(Role::Video, overlay), (Role::Mask, primary)];
        let masked = || finished(&below).or_else(|| stacked(&below, primary));
        finished(&above)
            .or_else(|| masked().filter(|_| primary.takes_alpha))
            .or_else(|| stacked(&above, primary).filter(|_| !needs.text_covers_video))
    };
    let for_video = overlays.iter().filter(|overlay| overlay.takes_video);
    let mut stacks: Vec<_> = for_video.filter_map(with_overlay).take(MOST_OVERLAYS).collect();

    // Where no plane covers it, a screen is black.
    if primary.takes_video && (needs.covers_screen || needs.background_is_black) {
        // Alone and upright, it costs the least and can be left to a successor as it is.
        let position = if needs.covers_screen && needs.is_upright { 0 } else { stacks.len() };
        stacks.splice(position..position, finished(&[(Role::Video, primary)]));
    }
    stacks
}

/// Gives each plane the lowest position that it can have above the one before. Without `zpos`, the
/// primary is at the bottom and the overlays are in their order.
fn stacked(stack: &[(Role, &Offer)], primary: &Offer) -> Option<Vec<Slot>> {
    let mut lowest = 0;
    let slot = |&(role, offer): &(Role, &Offer)| {
        let implied = if offer.plane == primary.plane { 0 } else { offer.plane as u64 + 1 };
        let range = offer.zpos.clone().unwrap_or(implied..=implied);
        let zpos = Some(lowest.max(*range.start())).filter(|zpos| range.contains(zpos))?;
        lowest = zpos + 1;
        let must_be_set = stack.len() > 1 && range.start() < range.end();
        Some(Slot { role, plane: offer.plane, zpos: must_be_set.then_some(zpos) })
    };
    stack.iter().map(slot).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const FULL: Needs = Needs {
        covers_screen: true,
        background_is_black: true,
        is_upright: true,
        has_text: false,
        text_covers_video: false,
    };
    const WITH_TEXT: Needs = Needs { has_text: true, text_covers_video: true, ..FULL };

    /// The first plane is the primary.
    fn stacks_of(planes: &[(bool, Option<RangeInclusive<u64>>)], needs: Needs) -> Vec<String> {
        let offer =
            |(plane, (takes_video, zpos))| Offer { plane, takes_video, takes_alpha: true, zpos };
        let offers: Vec<_> = planes.iter().cloned().enumerate().map(offer).collect();
        let slot = |Slot { role, plane, zpos }: &Slot| {
            format!("{role:?}{plane}{}", zpos.map(|it| format!("@{it}")).unwrap_or_default())
        };
        let all = stacks(&offers[0], &offers[1..], needs);
        all.iter().map(|stack| Vec::from_iter(stack.iter().map(slot)).join(" ")).collect()
    }

    #[test]
    fn the_primary_alone_comes_first_only_for_an_upright_picture_that_covers_the_screen() {
        let vkms = [(true, None), (true, None)];
        let (boxed, overlay) = (Needs { covers_screen: false, ..FULL }, "Backdrop0 Video1");
        assert_eq!(stacks_of(&vkms, FULL), ["Video0", overlay]);
        assert_eq!(stacks_of(&vkms, boxed), [overlay, "Video0"]);
        assert_eq!(stacks_of(&vkms, Needs { is_upright: false, ..FULL }), [overlay, "Video0"]);
        assert_eq!(stacks_of(&vkms, Needs { background_is_black: false, ..boxed }), [overlay]);
        assert_eq!(stacks_of(&vkms, WITH_TEXT), ["Video0 Text1"]);
        assert!(stacks_of(&vkms[..1], WITH_TEXT).is_empty());
    }

    #[test]
    fn with_two_planes_the_primary_carries_text_that_is_above_or_beside_the_video() {
        let (amlogic, fixed) =
            ([(false, Some(1..=1)), (true, Some(0..=0))], [(false, None), (true, None)]);
        assert_eq!(stacks_of(&amlogic, WITH_TEXT), ["Video1 Mask0"]);
        let movable = [(false, Some(0..=1)), (true, Some(0..=1))];
        assert_eq!(stacks_of(&movable, WITH_TEXT), ["Video1@0 Mask0@1"]);
        let beside = Needs { covers_screen: false, text_covers_video: false, ..WITH_TEXT };
        assert_eq!(stacks_of(&fixed, beside), ["Backdrop0 Video1"]);
        assert!(stacks_of(&fixed, WITH_TEXT).is_empty());
    }

    #[test]
    fn a_video_plane_below_the_primary_is_raised_or_else_seen_through_it() {
        let allwinner = [(false, Some(0..=2)), (true, Some(0..=2)), (false, Some(0..=2))];
        assert_eq!(stacks_of(&allwinner, WITH_TEXT), ["Backdrop0@0 Video1@1 Text2@2"]);
        let amlogic = [(false, Some(1..=1)), (true, Some(0..=0))];
        assert_eq!(stacks_of(&amlogic, FULL), ["Video1 Mask0"]);
    }
}
