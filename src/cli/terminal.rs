//! What the command says on stderr, and when it uses colour.

use std::fmt::{self, Display};
use std::io::{self, IsTerminal, Write};

use clap::ColorChoice;
use miette::{
    Diagnostic, GraphicalReportHandler, GraphicalTheme, LabeledSpan, Severity, SourceCode,
};

use crate::base::Error;

#[derive(Clone, Copy)]
pub struct Terminal {
    pub color: ColorChoice,
    /// Whether another program reads the messages.
    pub is_json: bool,
}

impl Terminal {
    pub fn colors(self, stream: &impl IsTerminal) -> bool {
        let no_color = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        match self.color {
            ColorChoice::Auto => stream.is_terminal() && !no_color,
            choice => choice == ColorChoice::Always,
        }
    }

    pub fn forces_colors(self) -> bool {
        self.color == ColorChoice::Always
    }

    /// Shows the error, if there is one.
    pub fn unless_refused<T>(self, result: Result<T, Error>) -> Option<T> {
        result.inspect_err(|error| self.error(error)).ok()
    }

    pub fn say(self, text: impl Display) {
        self.write("note", &text.to_string());
    }

    /// A closed stderr is no reason to fail.
    fn write(self, kind: &str, text: &str) {
        let line = match self.is_json {
            true => {
                let text = text.strip_prefix(&format!("{kind}: ")).unwrap_or(text);
                serde_json::json!({"kind": kind, "text": text, "in_keywords": in_keywords(text)})
                    .to_string()
            }
            false => text.into(),
        };
        let _ = writeln!(io::stderr().lock(), "{line}");
    }

    /// For a text that another program will show.
    pub fn spelt(self, text: &str) -> String {
        if self.is_json { in_keywords(text) } else { text.into() }
    }

    pub fn error(self, error: &Error) {
        self.show(&Shown(error, Severity::Error));
    }

    pub fn warning(self, warning: &Error) {
        self.show(&Shown(warning, Severity::Warning));
    }

    /// The layout depends on neither the terminal's width nor the locale, so that it can be snapshotted.
    fn show(self, shown: &Shown) {
        let mut theme = if self.colors(&io::stderr()) {
            GraphicalTheme::unicode()
        } else {
            GraphicalTheme::none()
        };
        theme.characters.error = "error:".into();
        theme.characters.warning = "warning:".into();
        let handler =
            GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_links(false);
        let mut text = String::new();
        let kind = if shown.1 == Severity::Error { "error" } else { "warning" };
        match handler.render_report(&mut text, shown) {
            Ok(()) => self.write(kind, text.trim()),
            Err(_) => self.write(kind, &format!("{kind}: {}", shown.0)),
        }
    }
}

/// With each flag as Python's keyword for it.
fn in_keywords(text: &str) -> String {
    let keyword = |quoted: &str| match quoted.strip_prefix("--").filter(|flag| !flag.contains(' '))
    {
        Some(flag @ ("insecure" | "regroup" | "levels")) => format!("{flag}=True"),
        Some(flag) => flag.replace('-', "_"),
        None => quoted.into(),
    };
    text.split('`').map(keyword).collect::<Vec<_>>().join("`")
}

/// An error whose place is shown above its source line, and so not in its message.
#[derive(Debug)]
struct Shown<'e>(&'e Error, Severity);

impl Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.message())
    }
}

impl std::error::Error for Shown<'_> {}

impl Diagnostic for Shown<'_> {
    fn severity(&self) -> Option<Severity> {
        Some(self.1)
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        self.0.help()
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.0.source_code()
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        self.0.labels()
    }
}
