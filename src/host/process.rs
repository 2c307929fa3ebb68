//! Shared state that a forked child starts afresh.
//!
//! A child has only the thread that forked. Whatever the others had locked or claimed stays so for
//! ever, and their pools have no workers.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::{process, ptr};

/// A `static` with one value for each process. It takes no lock, and never drops a value.
pub struct PerProcess<T> {
    /// The process that made the latest value, and that value.
    latest: AtomicPtr<(u32, T)>,
    shared: PhantomData<T>,
}

impl<T> PerProcess<T> {
    /// One that has no value yet.
    #[expect(clippy::new_without_default, reason = "a static cannot use `Default`")]
    pub const fn new() -> Self {
        Self { latest: AtomicPtr::new(ptr::null_mut()), shared: PhantomData }
    }

    /// This process's value, which starts as the default.
    pub fn get(&'static self) -> &'static T
    where
        T: Default,
    {
        self.get_or(|_| T::default())
    }

    /// This process's value, which `start` makes from the one that it inherited, if any.
    pub(crate) fn get_or(&'static self, start: impl Fn(Option<&T>) -> T) -> &'static T {
        let id = process::id();
        loop {
            let seen = self.latest.load(Ordering::Acquire);
            // SAFETY: the pointer is null or comes from a box that is never freed or written.
            let inherited = match unsafe { seen.as_ref() } {
                Some((owner, value)) if *owner == id => return value,
                other => other.map(|(_, value)| value),
            };
            // A thread that loses the race leaks one unused value.
            let fresh = Box::into_raw(Box::new((id, start(inherited))));
            let _ = self.latest.compare_exchange(seen, fresh, Ordering::Release, Ordering::Relaxed);
        }
    }
}
