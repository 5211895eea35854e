//! A rule that integrates polynomials over a piece to rounding.
//!
//! It has too many points to step on, and serves to find the piece's mass. Its sections stand at Gauss points between
//! the events of the sweep. A panel is halved until its sections foretell the others that are known there. Then no kink
//! or bump hides in it, and the Gauss rule errs by about the square of that misfit.

use std::collections::VecDeque;

use super::probe::Prober;
use super::rule::GAUSS;
use super::slice::{Probe, Slice};
use super::{Cut, Place, Rule, sweep};
use crate::vector::{along, distance, with};

/// The lines of the sweep keep off the faces by the prober's inset, so they may misfit by this many of those.
/// Planes may by fewer.
const MISFIT: [f64; 2] = [5.0, 0.3];
/// A corner that the shape does not know of takes about twenty halvings, and a rough wall would take no end. These are
/// the most in a flat cell, in a solid, and in each of its planes, where so many corners would cost too much.
const MOST_HALVINGS: [usize; 3] = [100, 60, 8];

/// What a piece has of one line or plane.
struct Section {
    at: f64,
    rule: Rule,
    /// Its size, and its first moment, which has a kink even where both sides of a strip turn alike.
    signature: [f64; 2],
}

impl Section {
    /// The section spans these `axes`.
    fn new(at: f64, rule: Rule, axes: &[usize]) -> Self {
        let lever = |point: &Place| axes.iter().map(|&axis| point[axis]).sum::<f64>();
        let moment = rule.points.iter().zip(&rule.weights).map(|(point, weight)| weight * lever(point)).sum();
        Self { at, signature: [rule.weights.iter().sum(), moment], rule }
    }

    /// How far its signature lies from the polynomial through those of some other sections.
    fn misfit(&self, sections: &[Self]) -> f64 {
        let add_term = |sum: [f64; 2], own: &Self| {
            let others = sections.iter().filter(|other| other.at != own.at);
            along(
                sum,
                own.signature,
                others.map(|other| (self.at - other.at) / (own.at - other.at)).product(),
            )
        };
        distance(sections.iter().fold([0.0; 2], add_term), self.signature)
    }
}

impl Cut {
    /// For polynomials of under so many `terms` along each axis, in the cell's unit box. Each chord has half as many points.
    ///
    /// `None` if that would take too many lines, as it does on pixels, on facets, and where two walls of a solid meet.
    pub fn exact_rule(&self, piece: usize, terms: usize) -> Option<Rule> {
        let (Prober { lines, cell, inset, .. }, is_solid) = (&self.prober, self.order.len() == 3);
        if lines.pixel().is_some()
            || is_solid && (lines.may_hide_hairlines() || lines.turns(cell, 0).is_some())
        {
            return None;
        }
        let mut to_the_faces = self.prober.clone();
        to_the_faces.inset[self.order[self.order.len() - 1]] = 0.0;
        let builder = Builder {
            prober: &self.prober,
            to_the_faces,
            terms,
            inset: inset.iter().copied().fold(0.0, f64::max),
            is_solid,
        };
        let whole =
            Span { slice: &self.slice, at: [0.0; 3], axes: &self.order, is_wanted: &|part| part == piece };
        builder.rule_on(whole).filter(|rule| !rule.points.is_empty())
    }
}

/// The wanted parts of the slice through `at` that spans `axes`.
#[derive(Clone, Copy)]
struct Span<'a> {
    slice: &'a Slice,
    at: Place,
    axes: &'a [usize],
    is_wanted: &'a dyn Fn(usize) -> bool,
}

struct Builder<'a> {
    prober: &'a Prober,
    /// Its chords are not rounded off near the faces, which matters where a wall touches one.
    to_the_faces: Prober,
    terms: usize,
    /// The greatest along any axis.
    inset: f64,
    is_solid: bool,
}

impl Builder<'_> {
    fn rule_on(&self, span: Span) -> Option<Rule> {
        if span.axes.len() == 1 || span.slice.parts.is_empty() {
            return Some(self.rule_on_a_line(span));
        }
        let events = span.slice.probes.windows(2).filter(|pair| !pair[0].is_middle && !pair[1].is_middle);
        let cuts =
            [vec![0.0], events.map(|pair| (pair[0].at + pair[1].at) / 2.0).collect(), vec![1.0]].concat();
        let mut panels = VecDeque::from_iter(cuts.windows(2).map(|pair| [pair[0], pair[1]]));
        let (mut known, mut rule) = (self.first_sections(span, &cuts)?, Rule::default());
        let tolerance = MISFIT[span.axes.len() - 2] * self.inset;
        let mut halvings_left = MOST_HALVINGS[if self.is_solid { 4 - span.axes.len() } else { 0 }];

        while let Some([start, end]) = panels.pop_front() {
            let width = end - start;
            let within = &known
                [known.partition_point(|own| own.at < start)..known.partition_point(|own| own.at <= end)];
            if within.iter().all(|section| section.rule.points.is_empty()) {
                continue;
            }
            let gauss = &GAUSS[5 + (self.terms as f64 * width.sqrt()) as usize];
            let sections: Vec<Section> =
                gauss.iter().map(|(x, _)| self.section(span, start + x * width)).collect::<Option<_>>()?;
            let is_foretold = |other: &Section| other.misfit(&sections) < tolerance;
            if width < tolerance || within.iter().all(is_foretold) {
                for (section, (_, across)) in sections.into_iter().zip(gauss) {
                    rule.points.extend(section.rule.points);
                    rule.weights.extend(section.rule.weights.iter().map(|weight| weight * across * width));
                }
            } else {
                halvings_left = halvings_left.checked_sub(1)?;
                let middle = (start + end) / 2.0;
                known.insert(known.partition_point(|own| own.at < middle), self.section(span, middle)?);
                panels.extend([[start, middle], [middle, end]]);
            }
        }
        Some(rule)
    }

    fn rule_on_a_line(&self, Span { slice, at, is_wanted, .. }: Span) -> Rule {
        let mut rule = Rule::default();
        for (_, [start, end]) in slice.chords.iter().enumerate().filter(|(part, _)| is_wanted(*part)) {
            for (x, weight) in &GAUSS[self.terms.div_ceil(2)] {
                rule.points.push(with(at, slice.axis, start + x * (end - start)));
                rule.weights.push(weight * (end - start));
            }
        }
        rule
    }

    /// What the panels must foretell, ascending: the sections at their ends and middles, and the lines of the sweep.
    /// Its planes are too rough for that.
    fn first_sections(&self, span: Span, cuts: &[f64]) -> Option<Vec<Section>> {
        let (axis, inner, inset) = (span.axes[0], &span.axes[1..], self.prober.inset[span.axes[0]]);
        let of_a_line = |probe: &Probe| {
            let is_wanted = &|part: usize| (span.is_wanted)(probe.owners[part]);
            let line =
                Span { slice: &probe.slice, at: with(span.at, axis, probe.at), axes: inner, is_wanted };
            Section::new(probe.at.clamp(inset, 1.0 - inset), self.rule_on_a_line(line), inner)
        };
        let mut known = Vec::from_iter(span.slice.probes.iter().filter(|_| inner.len() == 1).map(of_a_line));
        for pair in cuts.windows(2) {
            let margin = (2.0 * inset).min((pair[1] - pair[0]) / 4.0);
            for at in [pair[0] + margin, (pair[0] + pair[1]) / 2.0, pair[1] - margin] {
                known.insert(known.partition_point(|own| own.at < at), self.section(span, at)?);
            }
        }
        Some(known)
    }

    fn section(&self, span: Span, x: f64) -> Option<Section> {
        let (at, axes) = (with(span.at, span.axes[0], x), &span.axes[1..]);
        let slice = sweep::slice(if axes.len() == 1 { &self.to_the_faces } else { self.prober }, at, axes);
        let owners = span.slice.owners_of(&slice, at, self.prober);
        let is_wanted = &|part: usize| (span.is_wanted)(owners[part]);
        Some(Section::new(x, self.rule_on(Span { slice: &slice, at, axes, is_wanted })?, axes))
    }
}
