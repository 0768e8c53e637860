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

    /// A closed stderr is no reason to fail.
    pub fn say(self, text: impl Display) {
        let _ = writeln!(io::stderr().lock(), "{text}");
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
        match handler.render_report(&mut text, shown) {
            Ok(()) => self.say(text.trim()),
            Err(_) => self.say(format!("error: {}", shown.0)),
        }
    }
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
