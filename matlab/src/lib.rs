//! The native half of the MATLAB toolbox: `cellfree-batch` behind the C interface of `gateway.c`.
//!
//! It calls no MEX function, since an error there would unwind through Rust. This file has the only unsafe code.

#![deny(unsafe_code)]

// A module imports only from those above it.
mod shapes;
mod arguments;
mod reply;
mod chunk;

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arguments::Given;
use reply::Part;

const AXES: usize = 8;

/// An array or a text, with its name.
#[repr(C)]
pub struct Item {
    name: *const c_char,
    text: *const c_char,
    data: *const f64,
    rank: usize,
    dims: [usize; AXES],
    is_logical: c_int,
    identifier: *const c_char,
}

/// The reply to a call. C reads the first two fields, which point into the others.
#[repr(C)]
pub struct Reply {
    first: *const Item,
    count: usize,
    items: Vec<Item>,
    texts: Vec<CString>,
    parts: Vec<Part>,
}

thread_local! {
    /// The thread's last reply. An error in the host's allocator skips [`cellfree_free`], and the next call then drops it.
    static REPLY: RefCell<Option<Reply>> = const { RefCell::new(None) };
}

/// Runs one chunk of a call. A panic becomes an error among the notes. The reply lasts until the thread's next call here.
///
/// # Safety
/// `call` is a C string. `arguments` has `count` items, each with a name, and a text or the data of its `dims`.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cellfree_call(
    call: *const c_char,
    arguments: *const Item,
    count: usize,
) -> *const Reply {
    // SAFETY: the caller's promises, and nothing read here outlives this call.
    let text = |text| unsafe { CStr::from_ptr(text) }.to_str().unwrap_or("...");
    let read = |item: &Item| {
        let dims = item.dims[..item.rank].to_vec();
        let given = match dims.iter().product() {
            _ if !item.text.is_null() => Given::Text(text(item.text)),
            0 => Given::Array(dims, &[]),
            // SAFETY: as above.
            len => Given::Array(dims, unsafe { std::slice::from_raw_parts(item.data, len) }),
        };
        (text(item.name), given)
    };
    // SAFETY: as above.
    let items = unsafe { std::slice::from_raw_parts(arguments, count) };
    let parts = guarded(|| chunk::run(text(call), &Vec::from_iter(items.iter().map(read))));
    REPLY.with_borrow_mut(|last| std::ptr::from_ref(last.insert(Reply::new(parts))))
}

/// Drops the thread's last reply.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
pub extern "C" fn cellfree_free() {
    REPLY.set(None);
}

/// Whether this is the first time that the process asks.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
pub extern "C" fn cellfree_is_new() -> c_int {
    static IS_NEW: AtomicBool = AtomicBool::new(true);

    IS_NEW.swap(false, Relaxed).into()
}

fn guarded(work: impl FnOnce() -> Vec<Part>) -> Vec<Part> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        let text = format!(
            "this is a fault in cellfree, and not in your input: {}",
            cause.unwrap_or("a panic")
        );
        vec![Part::note("error", "Internal", "", &text, Vec::new())]
    })
}

impl Reply {
    fn new(parts: Vec<Part>) -> Self {
        let mut texts = Vec::new();
        let mut keep = |text: &str| {
            let text = CString::new(text).unwrap_or_default();
            texts.push(text);
            texts[texts.len() - 1].as_ptr()
        };
        let item = |part: &Part| Item {
            name: keep(&part.name),
            text: part.note.as_ref().map_or(null(), |(_, text)| keep(text)),
            identifier: part.note.as_ref().map_or(null(), |(identifier, _)| keep(identifier)),
            data: part.data.as_ptr(),
            rank: part.dims.len(),
            dims: std::array::from_fn(|axis| part.dims.get(axis).copied().unwrap_or(1)),
            is_logical: part.is_logical.into(),
        };
        let items = Vec::from_iter(parts.iter().map(item));
        Self { first: items.as_ptr(), count: items.len(), items, texts, parts }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_becomes_an_error() {
        let (identifier, text) = super::guarded(|| panic!("at {}", 7))[0].note.clone().unwrap();
        assert!(identifier == "error cellfree:Internal" && text.ends_with("at 7"));
    }
}
