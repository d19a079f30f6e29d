% Certified power control and receiver design for cell-free massive MIMO.
%
% M is the number of access points (APs), K that of the users, N that of an AP's antennas, and tau the pilot
% length. Gains, SNRs, powers and SINRs are linear. Rates are in bit/s/Hz, with no pre-log factor.
%
% A stack has its drops last: M x K x drops gives K x drops, and a number for each drop is 1 x 1 x drops. What has
% one drop holds for all. A vector may be a row or a column, and one number stands for all its entries.
%
% Options are names in any letter case with their values, or a struct of them. An empty option is the default. Every
% call that works on drops takes these:
%
%   threads   Default: maxNumCompThreads, or all cores in Octave. Results are the same for any number.
%   progress  A function, which is called with the number of drops finished since its last call.
%   errors    'raise', the default, stops at the first drop that fails. 'mark' returns the others: a failed
%             drop is NaN, and is in the result's fields failed and errors.
%
% Set-up:       build, keep_samples
% Networks:     uplink, scenario, realize, layout, local_scattering, line_of_sight
% Radios:       hardware, fronthaul_load, uniform_quantizer, jakes, snr_from_power
% Any model:    optimize, evaluate
% Uplink:       maxmin, baseline, net_rates, estimate_variances
% Combiners:    local, central, evaluate_local, evaluate_central, statistics, moments
% Any coupling: problem, problem_from_gains
% Downlink:     equal_powers, fractional_powers, consumption
% Precoders:    channels
% Own samples:  statistics_from_samples, beams_from_samples, statistics_from_second_moments
% Choices:      search, greedy_pilots, strongest_aps, gain_share, pilots_and_clusters
% Beams:        beams, local_beams, central_beams, beams_from_second_moments, rotations
