//! Tables for reading: Markdown and LaTeX.

use crate::{Cell, Table, format_number};

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
const SUBSCRIPTS: &str = "₀₁₂₃₄₅₆₇₈₉₋";
const DIGITS: &str = "0123456789-";

/// Characters that pdfLaTeX cannot read as text, each followed by its form in mathematics.
const SYMBOLS: &str = r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon ζ\zeta η\eta θ\theta ι\iota κ\kappa
    λ\lambda μ\mu ν\nu ξ\xi π\pi ρ\rho σ\sigma τ\tau υ\upsilon φ\varphi χ\chi ψ\psi ω\omega Γ\Gamma Δ\Delta
    Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Φ\Phi Ψ\Psi Ω\Omega ū\bar{u} ∞\infty ×\times ±\pm ·\cdot ≤\le ≥\ge ≠\ne
    ≈\approx →\to ∂\partial ∇\nabla ∫\int ‖\| −- << >> ||";

impl Table {
    /// A Markdown table, with columns of numbers aligned right.
    pub fn to_markdown(&self) -> String {
        let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let mut lines = self.typeset(markdown_text, markdown_number);
        lines.insert(1, self.alignments("---", "--:").map(String::from).collect());
        lines.into_iter().map(line).collect()
    }

    /// A LaTeX `tabular` for the `booktabs` package. Greek letters and common symbols become mathematics.
    pub fn to_latex(&self) -> String {
        let mut latex =
            format!("\\begin{{tabular}}{{{}}}\n\\toprule\n", String::from_iter(self.alignments("l", "r")));
        for (index, cells) in self.typeset(latex_text, latex_number).iter().enumerate() {
            latex += &cells.join(" & ");
            latex += if index == 0 { " \\\\\n\\midrule\n" } else { " \\\\\n" };
        }
        latex + "\\bottomrule\n\\end{tabular}\n"
    }

    fn alignments(&self, text: &'static str, numbers: &'static str) -> impl Iterator<Item = &'static str> {
        let is_number = |cell: &Cell| !matches!(cell, Cell::Text(_) | Cell::Empty);
        (0..self.columns().len()).map(move |column| {
            if self.rows().iter().any(|row| is_number(&row[column])) { numbers } else { text }
        })
    }

    /// The header and the rows. `number` takes a mantissa and perhaps an exponent.
    fn typeset(
        &self,
        text: fn(&str) -> String,
        number: fn(&str, Option<&str>) -> String,
    ) -> Vec<Vec<String>> {
        let cell = |cell: &Cell| {
            let digits = match *cell {
                Cell::Empty => return String::new(),
                Cell::Text(ref content) => return text(content),
                Cell::Number(value) => format_number(value),
                Cell::Fixed(value, decimals) => format!("{value:.*}", decimals.into()),
                Cell::Scientific(0.0, _) => "0".into(),
                Cell::Scientific(value, decimals) => format!("{value:.*e}", decimals.into()),
            };
            match digits.split_once('e') {
                Some((mantissa, exponent)) => number(mantissa, Some(exponent)),
                None if digits == "NaN" => digits,
                None => number(&digits.replace("inf", "∞"), None),
            }
        };
        let header = self.columns().iter().map(|name| text(name)).collect();
        std::iter::once(header).chain(self.rows().iter().map(|row| row.iter().map(cell).collect())).collect()
    }
}

fn translate(character: char, from: &str, to: &str) -> Option<char> {
    from.chars().zip(to.chars()).find_map(|(from, to)| (from == character).then_some(to))
}

fn markdown_number(mantissa: &str, exponent: Option<&str>) -> String {
    let mut text = mantissa.replace('-', "−");
    if let Some(exponent) = exponent {
        text += " × 10";
        text.extend(exponent.chars().filter_map(|digit| translate(digit, DIGITS, SUPERSCRIPTS)));
    }
    text
}

fn markdown_text(text: &str) -> String {
    let escape = |character: char| match character {
        '\\' | '|' | '*' | '_' | '`' | '[' | ']' | '<' | '>' | '&' | '~' | '$' => format!("\\{character}"),
        _ if character.is_control() => " ".into(),
        _ => character.into(),
    };
    text.chars().map(escape).collect()
}

fn latex_number(mantissa: &str, exponent: Option<&str>) -> String {
    let power = exponent.map(|exponent| format!(" \\times 10^{{{exponent}}}")).unwrap_or_default();
    format!("${}{power}$", mantissa.replace('∞', "\\infty"))
}

fn latex_text(text: &str) -> String {
    let mathematics = |character: char| {
        (SYMBOLS.split_whitespace().find_map(|entry| entry.strip_prefix(character)).map(String::from))
            .or_else(|| translate(character, SUPERSCRIPTS, DIGITS).map(|digit| format!("^{{{digit}}}")))
            .or_else(|| translate(character, SUBSCRIPTS, DIGITS).map(|digit| format!("_{{{digit}}}")))
    };
    let escape = |character: char| match character {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        // At the start of a row these would be read as arguments of the `\\` before them.
        '[' | '*' => format!("{{{character}}}"),
        _ if character.is_control() => " ".into(),
        _ => mathematics(character).map_or(character.into(), |symbol| format!("${symbol}$")),
    };
    text.chars().map(escape).collect()
}
