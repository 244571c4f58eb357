//! Evaluates a property as a JANI file has it. A truth value is 0 or 1.

use serde_json::Value;

use super::checker::Checker;
use super::formula::{Bound, Measure, Quantity};

fn whole(number: &Value) -> Option<usize> {
    number.as_u64().map(|number| number as usize)
}

fn bound(path: &Value) -> Option<Bound> {
    let intervals = [
        (Measure::Steps, &path["step-bounds"]),
        (Measure::Time, &path["time-bounds"]),
        (Measure::Reward, &path["reward-bounds"][0]["bounds"]),
    ];
    let (measure, interval) = intervals.into_iter().find(|entry| !entry.1.is_null())?;
    assert!(!interval.to_string().contains("exclusive"), "{interval}");
    // An interval of a reward comes in two halves.
    let upper = whole(&interval["upper"]).or(whole(&path["reward-bounds"][1]["bounds"]["upper"]));
    Some(Bound { measure, lower: whole(&interval["lower"]), upper })
}

impl Checker<'_> {
    fn truth(&self, formula: &Value) -> Vec<bool> {
        self.jani_values(formula).into_iter().map(|value| value != 0.0).collect()
    }

    fn jani_probability(&self, greatest: bool, path: &Value) -> Vec<f64> {
        let opposite = |values: Vec<f64>| values.into_iter().map(|value| 1.0 - value).collect();
        let fails = |key: &str| self.truth(&path[key]).into_iter().map(|holds| !holds).collect::<Vec<_>>();
        let all = self.truth(&Value::Bool(true));
        match path["op"].as_str().unwrap() {
            "¬" => opposite(self.jani_probability(!greatest, &path["exp"])),
            "F" => self.until(greatest, &all, &self.truth(&path["exp"]), bound(path)),
            "U" => self.until(greatest, &self.truth(&path["left"]), &self.truth(&path["right"]), bound(path)),
            "G" => opposite(self.until(!greatest, &all, &fails("exp"), bound(path))),
            "R" => opposite(self.until(!greatest, &fails("left"), &fails("right"), bound(path))),
            "W" => {
                let neither: Vec<bool> = fails("left").iter().zip(fails("right")).map(|(a, b)| *a && b).collect();
                opposite(self.until(!greatest, &fails("right"), &neither, bound(path)))
            }
            other => panic!("no path operator: {other}"),
        }
    }

    pub fn jani_values(&self, formula: &Value) -> Vec<f64> {
        let everywhere = |value: f64| vec![value; self.0.size().states];
        let op = match formula {
            Value::Bool(holds) => return everywhere(f64::from(*holds)),
            Value::Number(number) => return everywhere(number.as_f64().unwrap()),
            Value::String(label) => return self.labelled(label).into_iter().map(f64::from).collect(),
            _ => formula["op"].as_str().unwrap(),
        };
        let binary = |combine: fn(f64, f64) -> f64| {
            let right = self.jani_values(&formula["right"]);
            self.jani_values(&formula["left"]).into_iter().zip(right).map(|(a, b)| combine(a, b)).collect()
        };
        match op {
            "filter" if formula["fun"] == "values" => self.jani_values(&formula["values"]),
            "filter" => {
                assert_eq!(formula["fun"], "max");
                let values = self.jani_values(&formula["values"]).into_iter().zip(self.truth(&formula["states"]));
                everywhere(values.filter(|entry| entry.1).map(|entry| entry.0).fold(0.0, f64::max))
            }
            "Pmin" | "Pmax" => self.jani_probability(op == "Pmax", &formula["exp"]),
            "Emin" | "Emax" => {
                let instant = whole(&formula["step-instant"]).or(whole(&formula["time-instant"])).unwrap();
                let quantity = if formula["accumulate"].is_null() { Quantity::Instant } else { Quantity::Cumulative };
                self.values(&quantity(op == "Emax", instant))
            }
            "¬" => self.truth(&formula["exp"]).into_iter().map(|holds| f64::from(!holds)).collect(),
            "∧" => binary(f64::min),
            "∨" => binary(f64::max),
            "/" => binary(|a, b| a / b),
            "<" => binary(|a, b| f64::from(a < b)),
            "≤" => binary(|a, b| f64::from(a <= b)),
            ">" => binary(|a, b| f64::from(a > b)),
            "≥" => binary(|a, b| f64::from(a >= b)),
            other => panic!("no operator: {other}"),
        }
    }
}
