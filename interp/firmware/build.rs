//! Checks the image or tape that `FBDSIM_SCHEME` names, and sizes the firmware's memory for it.

use std::path::PathBuf;
use std::{env, error, fs};

use fbdsim_interp::image::{Image, Runtime};
use fbdsim_interp::tape::{Program, format};

fn embed() -> Result<(), Box<dyn error::Error>> {
    println!("cargo::rerun-if-env-changed=FBDSIM_SCHEME");
    let file = env::var("FBDSIM_SCHEME").or(Err("it is not set"))?;
    println!("cargo::rerun-if-changed={file}");
    let bytes = fs::read(&file)?;
    let is_tape = bytes.starts_with(format::MAGIC);
    let ram =
        if is_tape { Program::new(&bytes)?.memory_size() } else { Runtime::memory_needed(&Image::parse(&bytes)?) };

    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("scheme.bin"), bytes)?;
    fs::write(out.join("scheme.rs"), format!("const IS_TAPE: bool = {is_tape};\nconst RAM: usize = {ram};\n"))?;
    println!("cargo::rerun-if-changed=memory.x");
    println!("cargo::rustc-link-search={}", env::var("CARGO_MANIFEST_DIR")?);
    println!("cargo::rustc-link-arg=-Tlink.x");
    Ok(())
}

fn main() {
    if let Err(error) = embed() {
        println!("cargo::error=FBDSIM_SCHEME must be the full path of a .fbdbin or .tape file: {error}");
    }
}
