//! Tells a file's format by its content, and hands it to that front end.

use std::path::PathBuf;

use fbdsim_scheme::{Scheme, SchemeError, Source};

#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    /// The program or block to run, where an IEC 61131-3 file has several.
    pub pou: Option<String>,
    /// More files, or folders of them, in which to look for types.
    pub library: Vec<PathBuf>,
    /// Whose rules an IEC 61131-3 file follows.
    pub dialect: Option<String>,
    /// How the blocks of an IEC 61131-3 diagram are ordered.
    pub order: Option<String>,
}

const FORMATS: &str = "fbdsim reads fbd-runtime images (also as C arrays) and editor files, .scheme text, PLCopen XML, \
                       Structured Text, IEC 61499 .fbt files and charts";

pub fn load(source: &Source, options: &LoadOptions) -> Result<Scheme, SchemeError> {
    source.check_size()?;
    if source.bytes.is_empty() {
        return Err(source.error("", "it is empty"));
    }
    if source.bytes.starts_with(fbdsim_interp::tape::format::MAGIC) {
        return Err(
            source.error("", "it is an exported tape, for a microcontroller; load the file that it was made from")
        );
    }
    let scheme = if fbdsim_netlist::recognises(source) {
        fbdsim_netlist::load(source)?
    } else if fbdsim_chart::recognises(source) {
        fbdsim_chart::load(source, &options.library)?
    } else if fbdsim_iec::recognises(source) {
        return fbdsim_iec::load(source, &iec_options(source, options)?);
    } else {
        return Err(source.error("", format!("its format is unknown; {FORMATS}")));
    };
    let given = [("pou", &options.pou), ("dialect", &options.dialect), ("order", &options.order)];
    match given.into_iter().find(|(_, value)| value.is_some()) {
        Some((option, _)) => {
            Err(source.error("", format!("'{option}' is for IEC 61131-3 files, and this one is {}", scheme.language)))
        }
        None => Ok(scheme),
    }
}

fn iec_options(source: &Source, options: &LoadOptions) -> Result<fbdsim_iec::Options, SchemeError> {
    let refusal = |cause: String| source.error("", cause);
    Ok(fbdsim_iec::Options {
        pou: options.pou.clone(),
        library: options.library.clone(),
        dialect: options.dialect.as_deref().map(str::parse).transpose().map_err(refusal)?,
        order: options.order.as_deref().map(str::parse).transpose().map_err(refusal)?,
    })
}
