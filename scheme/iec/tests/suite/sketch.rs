//! PLCopen XML from a short notation.
//!
//! Each line is `id tag text [attribute=value]... [@x,y] [< input...] [> output...]`. An input is `source` or
//! `PIN=source`, and a source is `id` or `id.PIN`, with `+` between several. A block's text is `TYPE` or `TYPE:instance`.

pub fn variables(section: &str, declarations: &str) -> String {
    let declare = |declaration: &str| {
        let (name, ty) = declaration.split_once(':').unwrap();
        format!("<variable name='{name}'><type><derived name='{ty}'/></type></variable>")
    };
    format!("<{section}>{}</{section}>", declarations.split_whitespace().map(declare).collect::<String>())
}

fn connections(sources: &str) -> String {
    let wire = |source: &str| {
        let (id, pin) = source.split_once('.').unwrap_or((source, ""));
        format!("<connection refLocalId='{id}' formalParameter='{pin}'/>")
    };
    format!(
        "<connectionPointIn>{}</connectionPointIn>",
        sources.split('+').filter(|it| !it.is_empty()).map(wire).collect::<String>()
    )
}

fn element(line: &str) -> String {
    let (line, outputs) = line.split_once(" > ").unwrap_or((line, "OUT"));
    let (head, inputs) = line.split_once(" < ").unwrap_or((line, ""));
    let words: Vec<_> = head.split_whitespace().collect();
    let (id, tag, text) = (words[0], words[1], words[2]);
    let settings = words[3..].iter().filter_map(|word| word.split_once('='));
    let attributes: String = settings.map(|(name, value)| format!(" {name}='{value}'")).collect();
    let (x, y) = words.iter().find_map(|word| word.strip_prefix('@')?.split_once(',')).unwrap_or(("0", "0"));
    let (own, content) = match tag {
        "block" => {
            let (ty, instance) = text.split_once(':').unwrap_or((text, ""));
            let pins = inputs.split_whitespace().filter_map(|input| input.split_once('='));
            let inputs: String = pins
                .map(|(pin, from)| format!("<variable formalParameter='{pin}'>{}</variable>", connections(from)))
                .collect();
            let output = |output: &str| {
                let (pin, to) = output.split_once('=').unwrap_or((output, ""));
                format!(
                    "<variable formalParameter='{pin}'><connectionPointOut><expression>{to}</expression></connectionPointOut></variable>"
                )
            };
            let outputs: String = outputs.split_whitespace().map(output).collect();
            let pins = format!("<inputVariables>{inputs}</inputVariables><outputVariables>{outputs}</outputVariables>");
            (format!("typeName='{ty}' instanceName='{instance}'"), pins)
        }
        "contact" | "coil" => (String::new(), format!("{}<variable>{text}</variable>", connections(inputs))),
        _ => {
            (format!("name='{text}' label='{text}'"), format!("{}<expression>{text}</expression>", connections(inputs)))
        }
    };
    format!("<{tag} localId='{id}' {own}{attributes}><position x='{x}' y='{y}'/>{content}</{tag}>")
}

pub fn elements(lines: &str) -> String {
    lines.lines().map(str::trim).filter(|line| !line.is_empty()).map(element).collect()
}

pub fn project(tool: &str, content: &str) -> String {
    format!(
        "<project xmlns='http://www.plcopen.org/xml/tc6_0201'><fileHeader productName='{tool}'/>{content}</project>"
    )
}

pub fn pou(name: &str, kind: &str, interface: &str, body: &str) -> String {
    format!("<pou name='{name}' pouType='{kind}'><interface>{interface}</interface><body>{body}</body></pou>")
}

/// A project from `tool` with one program.
pub fn sketch(tool: &str, locals: &str, lines: &str) -> String {
    let program = pou("Main", "program", &variables("localVars", locals), &format!("<FBD>{}</FBD>", elements(lines)));
    project(tool, &format!("<types><pous>{program}</pous></types>"))
}
