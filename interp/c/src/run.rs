//! The one controller that the C interface has: loading, starting and stepping it.

use core::cell::{Cell, RefCell};
use core::ffi::{c_int, c_short};
use core::ptr::NonNull;
use core::slice;

use fbdsim_interp::image::{Cause, Image, ImageError, Runtime, Start};

use crate::host::Program;
use crate::{ERR_DAMAGED, ERR_INVALID_CHECK_SUM, ERR_INVALID_LIB_VERSION, ERR_MISSING_FEATURE};

const ERR_INVALID_ELEMENT_TYPE: c_int = -1;
const ERR_INVALID_SIZE_TYPE: c_int = -2;

struct Controller {
    image: RefCell<Option<Image<'static>>>,
    /// Taken out while a call uses it, so that a call from inside a callback finds none.
    memory: Cell<Option<&'static mut [u8]>>,
}

// SAFETY: the header forbids calls that overlap in time.
unsafe impl Sync for Controller {}

static CONTROLLER: Controller = Controller { image: RefCell::new(None), memory: Cell::new(None) };

/// Gives the default if no image is loaded.
pub fn with_image<T: Default>(action: impl FnOnce(&Image<'static>) -> T) -> T {
    CONTROLLER.image.try_borrow().ok().and_then(|image| image.as_ref().map(action)).unwrap_or_default()
}

/// Gives the default if the controller has not started, or is busy.
pub fn with_runtime<T: Default>(action: impl Fn(&mut Runtime<'_>) -> T) -> T {
    let mut result = T::default();
    attach(&mut |runtime| result = action(runtime));
    result
}

/// Not generic, so that flash holds it once.
fn attach(action: &mut dyn FnMut(&mut Runtime<'_>)) {
    let Some(memory) = CONTROLLER.memory.take() else { return };
    with_image(|image| Runtime::attach(image, memory).as_mut().map(action).is_ok());
    CONTROLLER.memory.set(Some(memory));
}

fn error_code(error: ImageError) -> c_int {
    match error.cause {
        Cause::UnknownCode(_) => ERR_INVALID_ELEMENT_TYPE,
        Cause::EndMark(_) => ERR_INVALID_SIZE_TYPE,
        Cause::Version(_) => ERR_INVALID_LIB_VERSION,
        Cause::Checksum => ERR_INVALID_CHECK_SUM,
        _ => ERR_DAMAGED,
    }
}

/// An image that is refused leaves the running one as it was.
fn load(bytes: &'static [u8]) -> Result<c_int, c_int> {
    let image = Image::parse(bytes).map_err(error_code)?;
    Runtime::check_features(&image).or(Err(ERR_MISSING_FEATURE))?;
    *CONTROLLER.image.try_borrow_mut().or(Err(ERR_DAMAGED))? = Some(image);
    CONTROLLER.memory.set(None);
    Ok(Runtime::memory_needed(&image) as c_int)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fbdInit(image: Option<NonNull<u8>>) -> c_int {
    let Some(start) = image else { return ERR_DAMAGED };
    // SAFETY: the caller vouches for a whole image, and `measure` reads no byte past the end of one.
    unsafe { Image::measure(&|at| start.add(at).read()).map_or_else(error_code, |length| fbdInitSized(image, length)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fbdInitSized(image: Option<NonNull<u8>>, length: usize) -> c_int {
    let Some(start) = image else { return ERR_DAMAGED };
    // SAFETY: the caller gives `length` bytes, which stay as they are while the image is loaded.
    load(unsafe { slice::from_raw_parts(start.as_ptr(), length) }).unwrap_or_else(|code| code)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fbdSetMemory(ram: Option<NonNull<u8>>, cold: bool) {
    // Only a call from inside a callback finds the image borrowed, and the memory is then in use.
    let (Some(ram), true) = (ram, CONTROLLER.image.try_borrow_mut().is_ok()) else { return };
    CONTROLLER.memory.set(None);
    with_image(|image| {
        let length = Runtime::memory_needed(image);
        // SAFETY: the caller hands over as many bytes as `fbdInit` asked for. They are initialised before use.
        let memory = unsafe {
            ram.write_bytes(0, length);
            slice::from_raw_parts_mut(ram.as_ptr(), length)
        };
        if Runtime::start(image, memory, if cold { Start::Cold } else { Start::Warm }, &mut Program).is_ok() {
            CONTROLLER.memory.set(Some(memory));
        }
    });
}

#[unsafe(no_mangle)]
extern "C" fn fbdDoStep(dt: i32) {
    with_runtime(|runtime| runtime.step(dt, &mut Program));
}

#[unsafe(no_mangle)]
extern "C" fn fbdDoStepEx(dt: i32, screen: c_short) {
    with_runtime(|runtime| runtime.step_with_screen(dt, screen, &mut Program));
}

#[unsafe(no_mangle)]
extern "C" fn fbdGetOption(number: c_int) -> i32 {
    with_image(|image| image.options().nth(number as usize).unwrap_or(0))
}
