//! The grammar of variables, types and initial values.

use std::rc::Rc;

use super::ast::{Initial, Name, Section, TypeSpec, Variable};
use super::lexer::Token;
use super::{Parser, literal};
use crate::source::{Error, Result};

const SECTIONS: [(&str, Section); 7] = [
    ("VAR", Section::Local),
    ("VAR_INPUT", Section::Input),
    ("VAR_OUTPUT", Section::Output),
    ("VAR_IN_OUT", Section::InOut),
    ("VAR_TEMP", Section::Temporary),
    ("VAR_EXTERNAL", Section::External),
    ("VAR_GLOBAL", Section::Global),
];

impl Parser {
    /// Any number of `VAR ... END_VAR` sections.
    pub fn sections(&mut self) -> Result<Vec<Variable>> {
        let mut variables = Vec::new();
        while let Some(&(_, section)) = SECTIONS.iter().find(|(keyword, _)| self.at(keyword)) {
            self.advance();
            let (mut constant, mut retain) = (false, false);
            while self.at_any(&["CONSTANT", "RETAIN", "PERSISTENT", "NON_RETAIN"]) {
                constant |= self.at("CONSTANT");
                retain |= self.at_any(&["RETAIN", "PERSISTENT"]);
                self.advance();
            }
            let declared = self.variables(section, "END_VAR")?;
            variables.extend(declared.into_iter().map(|variable| Variable { constant, retain, ..variable }));
            self.eat(";");
        }
        if self.at_any(&["VAR_STAT", "VAR_INST"]) {
            return Err(Error::new(self.span(), format!("{} is not supported", self.spelling())));
        }
        Ok(variables)
    }

    fn variables(&mut self, section: Section, end: &str) -> Result<Vec<Variable>> {
        let mut variables = Vec::new();
        while !self.eat(end) {
            if self.eat(";") {
                continue;
            } else if !self.at_name() {
                return Err(self.expected(&format!("a name or `{end}`")));
            }
            let unnamed = self.at("AT") && self.token_ahead(1) == Token::Address;
            let mut names = if unnamed { Vec::new() } else { self.list(Self::name)? };
            let address = if self.eat("AT") { Some(self.address()?) } else { None };
            names.extend(address.clone().filter(|_| unnamed));
            let (ty, initial) = self.type_and_initial()?;
            if !self.at(end) {
                self.expect(";")?;
            }
            let declare = |name| Variable {
                address: address.clone(),
                initial: initial.clone(),
                ..Variable::of(name, section, &ty)
            };
            variables.extend(names.into_iter().map(declare));
        }
        Ok(variables)
    }

    fn address(&mut self) -> Result<Name> {
        if self.token() == Token::Address { Ok(self.take()) } else { Err(self.expected("an address such as %IX0.0")) }
    }

    /// `: TYPE := initial`
    pub(super) fn type_and_initial(&mut self) -> Result<(Rc<TypeSpec>, Option<Rc<Initial>>)> {
        self.expect(":")?;
        let mut ty = self.type_spec()?;
        if self.at_any(&["R_EDGE", "F_EDGE"]) {
            let edge = self.take();
            ty = TypeSpec::Refused(Error::new(edge.span, format!("{edge} is not supported; use R_TRIG or F_TRIG")));
        }
        let initial = if self.eat(":=") { Some(Rc::new(self.initial()?)) } else { None };
        Ok((Rc::new(ty), initial))
    }

    pub fn type_spec(&mut self) -> Result<TypeSpec> {
        self.nested(|parser| {
            let start = parser.span();
            let refuse = |what: String| TypeSpec::Refused(Error::new(start, format!("{what} are not supported")));
            if parser.eat("ARRAY") {
                parser.array_type()
            } else if parser.eat("STRUCT") {
                Ok(TypeSpec::Struct(parser.variables(Section::Local, "END_STRUCT")?))
            } else if parser.eat("UNION") {
                parser.variables(Section::Local, "END_UNION")?;
                Ok(refuse("unions (UNION)".to_owned()))
            } else if parser.at("(") {
                parser.enumeration(None)
            } else if parser.at_any(&["POINTER", "REFERENCE", "REF_TO"]) {
                let keyword = parser.take();
                parser.eat("TO");
                parser.type_spec()?;
                Ok(refuse(format!("pointers and references ({})", keyword.key())))
            } else if parser.at_any(&["STRING", "WSTRING"]) {
                let keyword = parser.take();
                if parser.eat("(") || parser.eat("[") {
                    parser.expression()?;
                    parser.advance();
                }
                Ok(refuse(format!("strings ({})", keyword.key())))
            } else {
                parser.named_type()
            }
        })
    }

    fn named_type(&mut self) -> Result<TypeSpec> {
        let start = self.span();
        let mut qualified = self.name().map_err(|_| self.expected("a type"))?.text.to_string();
        while self.eat(".") {
            qualified += &format!(".{}", self.name()?);
        }
        let base = Name::new(&qualified, self.since(start));
        if self.at("(") && self.at_ahead(2, ":=") {
            return self.enumeration(Some(base));
        } else if !self.eat("(") {
            return Ok(TypeSpec::Named(base));
        }
        let low = self.expression()?;
        self.expect("..")?;
        self.expression()?;
        self.expect(")")?;
        Ok(TypeSpec::Subrange { base, low })
    }

    fn array_type(&mut self) -> Result<TypeSpec> {
        self.expect("[")?;
        if self.at("*") {
            return Err(Error::new(self.span(), "arrays of open length (ARRAY[*]) are not supported"));
        }
        let dimensions = self.list(|parser| {
            let low = parser.expression()?;
            parser.expect("..")?;
            Ok((low, parser.expression()?))
        })?;
        self.expect("]")?;
        self.expect("OF")?;
        Ok(TypeSpec::Array(dimensions, Box::new(self.type_spec()?)))
    }

    fn enumeration(&mut self, base: Option<Name>) -> Result<TypeSpec> {
        self.expect("(")?;
        let values =
            self.list(|parser| Ok((parser.name()?, if parser.eat(":=") { Some(parser.expression()?) } else { None })))?;
        self.expect(")")?;
        Ok(TypeSpec::Enum { base: if self.at_name() { Some(self.take()) } else { base }, values })
    }

    pub fn initial(&mut self) -> Result<Initial> {
        self.nested(|parser| {
            let start = parser.span();
            if parser.eat("[") {
                let elements = parser.list(Self::repeated_initial)?;
                parser.expect("]")?;
                return Ok(Initial::Array(elements, parser.since(start)));
            }
            if parser.at_ahead(1, "(") {
                parser.eat("STRUCT");
            }
            if !(parser.at_ahead(2, ":=") && parser.eat("(")) {
                return Ok(Initial::Value(parser.expression()?));
            }
            let fields = parser.list(|parser| {
                let name = parser.name()?;
                parser.expect(":=")?;
                Ok((name, parser.initial()?))
            })?;
            parser.expect(")")?;
            Ok(Initial::Struct(fields, parser.since(start)))
        })
    }

    fn repeated_initial(&mut self) -> Result<(u64, Option<Initial>)> {
        let repeated = self.token() == Token::Integer && self.at_ahead(1, "(");
        let Some(count) = literal::integer(self.spelling()).filter(|_| repeated) else {
            return Ok((1, Some(self.initial()?)));
        };
        self.advance();
        self.advance();
        let value = if self.at(")") { None } else { Some(self.initial()?) };
        self.expect(")")?;
        Ok((count as u64, value))
    }
}
