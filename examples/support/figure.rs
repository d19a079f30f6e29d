//! Line plots as SVG, with their data as CSV.

use std::error::Error;
use std::fmt::Write;
use std::ops::Range;
use std::path::Path;

use cellfree::study::Distribution;
use plotters::prelude::*;

/// The palette of Okabe and Ito, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(0, 0, 0),
    RGBColor(230, 159, 0),
];

pub struct Curve {
    pub label: String,
    pub colour: usize,
    pub dashed: bool,
    pub points: Vec<(f64, f64)>,
}

pub struct Figure {
    pub title: &'static str,
    /// The labels of x and y.
    pub axes: [&'static str; 2],
    /// Whether both axes are logarithmic.
    pub logarithmic: bool,
    pub curves: Vec<Curve>,
}

impl Figure {
    /// The CDF of the rates of each scheme. Prints their percentiles too.
    #[allow(dead_code, reason = "not every program that shares this file compares schemes")]
    pub fn of_rates(
        title: &'static str,
        axis: &'static str,
        schemes: &[&str],
        rates: impl Fn(usize) -> cellfree::Result<Distribution>,
    ) -> cellfree::Result<Self> {
        println!("\n{title}\n{axis:34}{:>16}{:>9}{:>9}", "5th percentile", "median", "mean");
        let mut curves = Vec::new();
        for (colour, &scheme) in schemes.iter().enumerate() {
            let rates = rates(colour)?;
            println!(
                "{scheme:34}{:>16.2}{:>9.2}{:>9.2}",
                rates.percentile(5.0)?,
                rates.median(),
                rates.mean()
            );
            curves.push(Curve {
                label: scheme.into(),
                colour,
                dashed: false,
                points: rates.cdf().collect(),
            });
        }
        Ok(Self { title, axes: [axis, "Cumulative distribution"], logarithmic: false, curves })
    }

    /// Writes `target/<name>.svg` and `target/<name>.csv`.
    pub fn save(&self, name: &str) -> Result<(), Box<dyn Error>> {
        let path = Path::new("target").join(name);
        std::fs::create_dir_all(path.parent().ok_or("the figure needs a name")?)?;
        let mut csv = format!("curve,\"{}\",\"{}\"\n", self.axes[0], self.axes[1]);
        for curve in &self.curves {
            curve
                .points
                .iter()
                .try_for_each(|(x, y)| writeln!(csv, "\"{}\",{x},{y}", curve.label))?;
        }
        std::fs::write(path.with_extension("csv"), csv)?;
        self.draw(&path.with_extension("svg"))?;
        println!("wrote {}.svg and .csv", path.display());
        Ok(())
    }

    fn draw(&self, path: &Path) -> Result<(), Box<dyn Error>> {
        let page = SVGBackend::new(path, (900, 500)).into_drawing_area();
        page.fill(&WHITE)?;
        let page = page.titled(self.title, ("sans-serif", 22))?;
        let (plot, legend) = page.split_horizontally(660);
        let mut chart = ChartBuilder::on(&plot)
            .margin(14)
            .x_label_area_size(48)
            .y_label_area_size(66)
            .build_cartesian_2d(self.range(|point| point.0), self.range(|point| point.1))?;
        let tick = |&value: &f64| {
            let value = if self.logarithmic { 10f64.powf(value) } else { value };
            format!("{}", (value * 1e4).round() / 1e4)
        };
        let whole =
            self.curves.iter().flat_map(|curve| &curve.points).all(|point| point.0.fract() == 0.0);
        let ticks = if self.logarithmic { 6 } else { 11 };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(if whole { 6 } else { ticks })
            .y_labels(ticks)
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .label_style(("sans-serif", 17))
            .draw()?;

        for (row, curve) in (0..).zip(&self.curves) {
            let style = COLOURS[curve.colour % COLOURS.len()].stroke_width(2);
            // More points than pixels would only make the file large.
            let stride = curve.points.len().div_ceil(300);
            let shown = curve.points.iter().step_by(stride).chain(curve.points.last());
            let points = shown.map(|&(x, y)| (self.scale(x), self.scale(y)));
            let y = 30 + 26 * row;
            if curve.dashed {
                chart.draw_series(DashedLineSeries::new(points, 8, 5, style))?;
                legend.draw(&plotters::element::DashedPathElement::new(
                    [(4, y), (38, y)],
                    8,
                    5,
                    style,
                ))?;
            } else {
                chart.draw_series(LineSeries::new(points, style))?;
                legend.draw(&PathElement::new([(4, y), (38, y)], style))?;
            }
            legend.draw(&Text::new(curve.label.as_str(), (46, y - 6), ("sans-serif", 17)))?;
        }
        Ok(page.present()?)
    }

    fn scale(&self, value: f64) -> f64 {
        if self.logarithmic { value.log10() } else { value }
    }

    /// From zero, or between whole decades.
    fn range(&self, coordinate: impl Fn(&(f64, f64)) -> f64) -> Range<f64> {
        let values = || {
            self.curves
                .iter()
                .flat_map(|curve| &curve.points)
                .map(|point| self.scale(coordinate(point)))
        };
        let (least, greatest) =
            (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
        if self.logarithmic {
            least.floor()..greatest.ceil()
        } else {
            0.0..(greatest * 10.0).ceil() / 10.0
        }
    }
}
