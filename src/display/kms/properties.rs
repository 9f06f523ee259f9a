//! The properties of one kernel object, by name, with the values that they had when they were read.

use std::ops::RangeInclusive;
use std::rc::Rc;

use drm::control::RawResourceHandle;
use drm::control::atomic::AtomicModeReq;
use drm::control::property::{Handle, Info, RawValue, ValueType};

pub struct Properties {
    pub(super) object: RawResourceHandle,
    pub(super) all: Vec<(Rc<Info>, RawValue)>,
}

impl Properties {
    fn find(&self, name: &str) -> Option<&(Rc<Info>, RawValue)> {
        self.all.iter().find(|(info, _)| info.name().to_bytes() == name.as_bytes())
    }

    pub fn handle(&self, name: &str) -> Option<Handle> {
        self.find(name).map(|(info, _)| info.handle())
    }

    pub fn value(&self, name: &str) -> Option<RawValue> {
        self.find(name).map(|(_, value)| *value)
    }

    /// The values that it can be given.
    pub fn range(&self, name: &str) -> Option<RangeInclusive<RawValue>> {
        let (info, value) = self.find(name)?;
        match info.value_type() {
            ValueType::UnsignedRange(least, most) if info.mutable() => Some(*least..=*most),
            _ => Some(*value..=*value),
        }
    }

    /// An enumeration's names and values.
    fn choices(&self, name: &str) -> Vec<(String, RawValue)> {
        let Some(ValueType::Enum(choices)) = self.find(name).map(|(info, _)| info.value_type())
        else {
            return Vec::new();
        };
        let all = choices.values().1.iter();
        all.map(|choice| (choice.name().to_string_lossy().into_owned(), choice.value())).collect()
    }

    /// The name of an enumeration's value.
    pub fn choice(&self, name: &str) -> Option<String> {
        let value = self.value(name)?;
        self.choices(name).into_iter().find(|(_, known)| *known == value).map(|(choice, _)| choice)
    }

    pub fn value_of_choice(&self, name: &str, choice: &str) -> Option<RawValue> {
        self.choices(name).into_iter().find(|(known, _)| known == choice).map(|(_, value)| value)
    }

    /// Leaves out a property that the object lacks, or that cannot be changed.
    pub fn set(&self, request: &mut AtomicModeReq, name: &str, value: impl Into<RawValue>) {
        if let Some((info, _)) = self.find(name).filter(|(info, _)| info.mutable()) {
            request.add_raw_property(self.object, info.handle(), value.into());
        }
    }

    /// With `None`, it gets back the value that it had when it was read.
    pub fn set_or_restore(&self, request: &mut AtomicModeReq, name: &str, value: Option<RawValue>) {
        if let Some(value) = value.or_else(|| self.value(name)) {
            self.set(request, name, value);
        }
    }
}
