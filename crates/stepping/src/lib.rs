//! The Cahn-Hilliard model, its spatial forms and stabilised BDF stepping.
