//! The kinds of equation that a field may obey. The rest of the workspace asks for their properties, and not for their names.

/// The equation of one field c. μ is the variation of the free energy in c.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Equation {
    /// ∂c/∂t = ∇·(M∇μ) + s.
    CahnHilliard,
    /// ∂c/∂t = −Mμ + s.
    AllenCahn,
    /// ∂c/∂t = −M(μ − μ̄) + s, where μ̄ is the mean of μ over the body.
    ConservedAllenCahn,
    /// ∂c/∂t = ∇·(D∇c) + s.
    Diffusion,
    /// 0 = ∇·(D∇c) + s.
    Poisson,
    /// That of a velocity or a pressure, which [`System::with_flow`](crate::System::with_flow) adds.
    Flow,
    /// That of a displacement or a stress, which [`System::with_elasticity`](crate::System::with_elasticity) adds.
    Elasticity,
}

/// What stands on the right side of an equation, beside the source.
#[derive(Clone, Copy, PartialEq)]
enum Operator {
    /// ∇·(M∇μ).
    FluxOfMu,
    /// −Mμ.
    Relaxation,
    /// ∇·(D∇c).
    FluxOfC,
    BalanceOfForces,
}

struct Properties {
    name: &'static str,
    title: &'static str,
    operator: Operator,
    /// Whether its left side is ∂c/∂t.
    has_a_rate: bool,
    is_conserved: bool,
    is_local: bool,
    wall_keys: &'static [&'static str],
}

#[doc(hidden)]
impl Equation {
    /// Those that a user's field may have.
    pub const ALL: [Self; 5] =
        [Self::CahnHilliard, Self::AllenCahn, Self::ConservedAllenCahn, Self::Diffusion, Self::Poisson];

    fn properties(self) -> Properties {
        let plain = |name, title, operator, wall_keys| Properties {
            name,
            title,
            operator,
            has_a_rate: true,
            is_conserved: true,
            is_local: true,
            wall_keys,
        };
        let mechanical = |name, title| Properties {
            has_a_rate: false,
            is_conserved: false,
            ..plain(name, title, Operator::BalanceOfForces, &[])
        };
        match self {
            Self::CahnHilliard => plain(
                "cahn-hilliard",
                "The Cahn-Hilliard equation",
                Operator::FluxOfMu,
                &["value", "flux", "mu", "energy", "contact_angle"],
            ),
            Self::AllenCahn => Properties {
                is_conserved: false,
                ..plain(
                    "allen-cahn",
                    "The Allen-Cahn equation",
                    Operator::Relaxation,
                    &["value", "flux", "energy", "contact_angle"],
                )
            },
            Self::ConservedAllenCahn => Properties {
                is_local: false,
                ..plain(
                    "conserved-allen-cahn",
                    "The conserved Allen-Cahn equation",
                    Operator::Relaxation,
                    &["energy", "contact_angle"],
                )
            },
            Self::Diffusion => {
                plain("diffusion", "The diffusion equation", Operator::FluxOfC, &["value", "flux"])
            }
            Self::Poisson => Properties {
                has_a_rate: false,
                is_conserved: false,
                ..plain("poisson", "The Poisson equation", Operator::FluxOfC, &["value", "flux"])
            },
            Self::Flow => mechanical("flow", "Flow"),
            Self::Elasticity => mechanical("elasticity", "Elasticity"),
        }
    }

    /// Its name in a case file.
    pub fn name(self) -> &'static str {
        self.properties().name
    }

    /// Its name in a report.
    pub fn title(self) -> &'static str {
        self.properties().title
    }

    /// The conditions that an entry of the wall may give it.
    pub fn wall_keys(self) -> &'static [&'static str] {
        self.properties().wall_keys
    }

    /// Whether the free energy drives it, so that it has a μ.
    pub fn is_a_phase_field(self) -> bool {
        matches!(self.properties().operator, Operator::FluxOfMu | Operator::Relaxation)
    }

    /// Whether it has the flux M∇μ.
    pub fn is_of_fourth_order(self) -> bool {
        self.properties().operator == Operator::FluxOfMu
    }

    /// Whether it changes in time by the flux D∇c.
    pub fn diffuses(self) -> bool {
        self.is_carried() && !self.is_a_phase_field()
    }

    /// Whether a flow or elasticity has added it.
    pub fn is_mechanical(self) -> bool {
        self.properties().operator == Operator::BalanceOfForces
    }

    /// Whether it has a rate of its own, and a flow carries it.
    pub fn is_carried(self) -> bool {
        self.properties().has_a_rate
    }

    /// Whether it is a user's field without a rate, which follows the others at once.
    pub fn is_steady(self) -> bool {
        !self.is_carried() && !self.is_mechanical()
    }

    /// Whether only sources and walls change ∫c.
    pub fn is_conserved(self) -> bool {
        self.properties().is_conserved
    }

    /// Whether its rate at a point depends only on the fields around that point. Otherwise its mobility has to be a number,
    /// and it has no implicit step and no thermal noise.
    pub fn is_local(self) -> bool {
        self.properties().is_local
    }
}
