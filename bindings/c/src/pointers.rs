//! The caller's pointers and sizes, checked as far as they can be.
//!
//! Each type is a plain pointer to C. Only an exported function's arguments make one, so the
//! header's contract holds for it until that function returns, and its methods can be safe.

use std::ffi::{CStr, c_char};
use std::path::Path;
use std::{ptr, slice};

use fmm_cache_bindings::Failure;

pub fn invalid<T>(message: impl Into<String>) -> Result<T, Failure> {
    Err(Failure::Argument(message.into()))
}

/// A count or a level. The interface has them signed, as Fortran does.
pub fn natural<T: TryFrom<i64>>(name: &str, value: i64) -> Result<T, Failure> {
    let problem = if value < 0 { "negative" } else { "too large" };
    T::try_from(value).or_else(|_| invalid(format!("{name} is {value}, which is {problem}")))
}

pub fn required<T>(name: &str, value: Option<T>) -> Result<T, Failure> {
    value.map_or_else(|| invalid(format!("{name} must not be NULL")), Ok)
}

/// The length of an array of this shape, if one can lie at `pointer`.
fn length<T>(name: &str, pointer: *const T, shape: &[usize]) -> Result<usize, Failure> {
    let length = shape.iter().try_fold(1usize, |product, &factor| product.checked_mul(factor));
    match length.filter(|&length| length <= isize::MAX as usize / size_of::<T>()) {
        None => invalid(format!("{name} would be larger than any array can be")),
        Some(0) => Ok(0),
        Some(_) if !pointer.is_aligned() => invalid(format!("{name} must be aligned as doubles")),
        Some(length) => required(name, (!pointer.is_null()).then_some(length)),
    }
}

/// `const char *`
#[repr(transparent)]
pub struct Text(*const c_char);

impl Text {
    fn bytes(&self) -> Option<&CStr> {
        // SAFETY: by the contract, a string that is not null is terminated.
        (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) })
    }

    pub fn optional(&self, name: &str) -> Result<Option<&str>, Failure> {
        let text = self.bytes().map(CStr::to_str).transpose();
        text.or_else(|_| invalid(format!("{name} must be UTF-8")))
    }

    pub fn get(&self, name: &str) -> Result<&str, Failure> {
        required(name, self.optional(name)?)
    }

    pub fn path(&self) -> Result<Option<&Path>, Failure> {
        cfg_select! {
            unix => {
                use std::os::unix::ffi::OsStrExt;
                Ok(self.bytes().map(|path| Path::new(std::ffi::OsStr::from_bytes(path.to_bytes()))))
            }
            _ => Ok(self.optional("the path")?.map(Path::new)),
        }
    }
}

/// `const double *`, where `T` is one or more doubles.
#[repr(transparent)]
pub struct Input<T>(*const T);

impl<T> Input<T> {
    pub const NULL: Self = Self(ptr::null());

    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    /// An empty array may be null.
    pub fn get(&self, name: &str, shape: &[usize]) -> Result<&[T], Failure> {
        Ok(match length(name, self.0, shape)? {
            0 => &[],
            // SAFETY: the pointer and the length are checked, and by the contract the array is there.
            length => unsafe { slice::from_raw_parts(self.0, length) },
        })
    }
}

pub type Points = Input<[f64; 3]>;

impl Points {
    pub fn rows(&self, name: &str, count: i64) -> Result<&[[f64; 3]], Failure> {
        self.get(name, &[natural::<u32>(&format!("the number of {name}"), count)? as usize])
    }
}

/// `double *`, or the place for a new handle. It may be uninitialised, so it is never a reference.
#[repr(transparent)]
pub struct Output<T>(*mut T);

impl<T: Copy> Output<T> {
    pub const NULL: Self = Self(ptr::null_mut());

    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    /// The same array, for results whose type is known only at run time.
    pub fn cast<U>(self) -> Output<U> {
        Output(self.0.cast())
    }

    /// Checks the array before the work is done that will fill it.
    pub fn room(self, name: &str, shape: &[usize]) -> Result<Room<T>, Failure> {
        Ok(Room { start: self.0, length: length(name, self.0, shape)? })
    }

    pub fn optional_room(self, name: &str, shape: &[usize]) -> Result<Option<Room<T>>, Failure> {
        (!self.is_null()).then(|| self.room(name, shape)).transpose()
    }
}

impl<T> Output<*mut T> {
    /// Stores a new handle, or null if there is none.
    pub fn create(self, make: impl FnOnce() -> Result<T, Failure>) -> Result<(), Failure> {
        let room = self.room("the place for the new handle", &[1])?;
        room.fill(&[ptr::null_mut()]);
        room.fill(&[Box::into_raw(Box::new(make()?))]);
        Ok(())
    }
}

/// An [`Output`] that has passed its checks.
pub struct Room<T> {
    start: *mut T,
    length: usize,
}

impl<T: Copy> Room<T> {
    pub fn fill(&self, values: &[T]) {
        assert_eq!(values.len(), self.length, "the results do not fit their array");
        if self.length > 0 {
            // SAFETY: by the contract there is room for this length, and `values` is our own memory.
            unsafe { self.start.copy_from_nonoverlapping(values.as_ptr(), self.length) };
        }
    }
}
