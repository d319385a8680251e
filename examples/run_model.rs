// Runs any model from Rust, through the shared library. Samples come on standard input, as 32-bit
// floats in microvolts, channel by channel within each sample.
//
// folder=$(dirname "$(python -c 'import bcimi; print(bcimi.get_library())')")
// rustc run_model.rs -L "$folder" -C link-arg=-Wl,-rpath,"$folder"
// ./run_model me.bcimi < samples
use std::ffi::{CStr, CString};
use std::io::Read;
use std::os::raw::{c_char, c_int, c_void};
use std::ptr::null_mut;

#[repr(C)]
#[derive(Default)]
struct Window {
    time: f64,
    control: f64,
    valid: c_int,
    event: c_int,
}

#[link(name = "bcimi")]
extern "C" {
    fn bcimi_last_error() -> *const c_char;
    fn bcimi_decoder_open(path: *const c_char, decoder: *mut *mut c_void) -> c_int;
    fn bcimi_decoder_channels(decoder: *const c_void) -> usize;
    fn bcimi_decoder_class_name(decoder: *const c_void, index: usize) -> *const c_char;
    fn bcimi_decoder_process_interleaved(
        decoder: *mut c_void, x: *const f32, times: usize, windows: *mut Window,
        control: *mut f64, proba: *mut f64, capacity: usize, count: *mut usize,
    ) -> c_int;
    fn bcimi_decoder_destroy(decoder: *mut c_void);
}

unsafe fn check(status: c_int) {
    if status != 0 {
        eprintln!("{}", CStr::from_ptr(bcimi_last_error()).to_string_lossy());
        std::process::exit(2);
    }
}

fn main() {
    let path = CString::new(std::env::args().nth(1).expect("usage: run_model MODEL")).unwrap();
    let (mut decoder, mut window, mut count) = (null_mut(), Window::default(), 0);
    unsafe {
        check(bcimi_decoder_open(path.as_ptr(), &mut decoder));
        let mut bytes = vec![0; 4 * bcimi_decoder_channels(decoder)];
        while std::io::stdin().read_exact(&mut bytes).is_ok() {
            let x: Vec<f32> = bytes.chunks(4).map(|b| f32::from_ne_bytes([b[0], b[1], b[2], b[3]])).collect();
            check(bcimi_decoder_process_interleaved(
                decoder, x.as_ptr(), 1, &mut window, null_mut(), null_mut(), 1, &mut count,
            ));
            if count == 1 {
                let event = match window.event {
                    -1 => "".into(),
                    k => CStr::from_ptr(bcimi_decoder_class_name(decoder, k as usize)).to_string_lossy(),
                };
                println!("{},{},{},{}", window.time, window.control, window.valid, event);
            }
        }
        bcimi_decoder_destroy(decoder);
    }
}
