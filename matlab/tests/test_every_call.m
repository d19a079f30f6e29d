function test_every_call()
    % Every function works with its required arguments alone, and then with each option alone.
    [calls, values, needs] = table_of_calls();
    optionless = {'Contents', 'build', 'keep_samples', 'jakes', 'snr_from_power', 'uniform_quantizer'};
    files = dir(fullfile(fileparts(which('cellfree.maxmin')), '*.m'));
    assert(isempty(setdiff(strrep({files.name}, '.m', ''), [calls(:, 1)', optionless])));
    for row = calls'
        [name, given] = row{:};
        call = @(varargin) use(feval(['cellfree.', name], given{:}, varargin{:}));
        call();
        for option = setdiff(options_of(call), given(cellfun(@ischar, given)))
            value = entry(values, name, option{1});
            assert(~isempty(value), 'no value for %s of %s', option{1}, name);
            need = entry(needs, name, option{1});
            try
                call(option{1}, value);
                assert(isempty(need), 'it is taken');
            catch fault
                is_told = ~isempty(need) && ~isempty(strfind(fault.message, need));
                assert(is_told, '%s of %s: %s', option{1}, name, fault.message);
            end
        end
    end
end

function names = options_of(call)
    names = {};
    try
        call('no_such_option', 1);
    catch fault
        names = strsplit(regexprep(fault.message, '.*the names here are: ', ''), ', ');
    end
    assert(~isempty(names));
end

function found = entry(pairs, name, option)
    % By the function and the option, or else by the option.
    row = [find(strcmp(pairs(:, 1), [name, '.', option])); find(strcmp(pairs(:, 1), option))];
    found = [];
    if ~isempty(row)
        found = pairs{row(1), 2};
    end
end

function use(result)
    if isfield(result, 'kind') && any(strcmp(result.kind, {'uplink', 'statistics', 'problem', 'channels'}))
        result = cellfree.optimize(result);
    elseif isfield(result, 'kind') && strcmp(result.kind, 'beams')
        result = cellfree.equal_powers(result);
    end
    assert(~isempty(result) && (~isfield(result, 'min_rate') || result.min_rate > 0));
end

function pairs = all_of(names, value)
    pairs = [names(:), repmat({value}, numel(names), 1)];
end

function [calls, values, needs] = table_of_calls()
    scenario = cellfree.scenario(5, 3, 'antennas', 2, 'pilot_length', 2);
    net = cellfree.realize(scenario, 1, 1);
    [snr, links, coupling] = deal(3e11, ones(5, 3), 0.1 + eye(3));
    moments = repmat(reshape(coupling, 1, 3, 3), 5, 1);
    second = reshape(coupling.^2, 1, 1, 3, 3) + 0.1 * full(eye(5));
    H = reshape(exp(1i * (1:600).^3) .* sin((1:600).^2.5), 10, 20, 3);
    beams = cellfree.beams(net, snr);
    statistics = cellfree.statistics(moments, moments, links);
    problem = cellfree.problem(coupling, 1);
    drop = {scenario, 1, 1};
    calls = [all_of({'maxmin', 'baseline', 'local', 'central'}, {net})
             all_of({'problem', 'uplink', 'optimize', 'estimate_variances', 'greedy_pilots'}, {net})
             all_of({'strongest_aps', 'pilots_and_clusters'}, {net.gains, 2})
             all_of({'evaluate', 'evaluate_local', 'evaluate_central'}, {net, 1e-3})
             all_of({'beams', 'channels'}, {net, snr})
             all_of({'equal_powers', 'moments', 'rotations'}, {beams})
             all_of({'problem', 'moments', 'optimize'}, {statistics})
             all_of({'optimize'}, {problem})
             all_of({'realize', 'layout', 'local_scattering', 'line_of_sight'}, drop)
             {'evaluate', {statistics, 1}; 'evaluate', {problem, 1}
              'evaluate', {beams, 'eta', 'equal'}; 'fractional_powers', {beams, 0.5}
              'search', {net, 'links'}; 'hardware', {}
              'fronthaul_load', {net, cellfree.hardware('raw_bits', 3), 200, 1e-3}
              'gain_share', {net}; 'fractional_powers', {net, -0.5}; 'net_rates', {net, 1, 200}
              'uplink', {net.gains, 'pilot_length', 3, 'pilot_snr', snr, 'data_snr', snr}; 'scenario', {5, 3}
              'statistics', {moments, moments, links}; 'problem', {coupling, 1}
              'problem_from_gains', {1, coupling, 1}; 'line_of_sight', {1, ones(2, 5, 3)}
              'consumption', {0.2, 2e7, 'data_share', 1}; 'statistics', {net, 'local_mmse'}
              'local_beams', {moments, moments, 'snr', 1}; 'central_beams', {1, coupling, links / 5, 'snr', 1}
              'beams_from_second_moments', {1.1 * links, second, 'snr', 1}
              'statistics_from_second_moments', {1.1 * links, second, links}
              'channels', {H, 'antennas', 2, 'snr', 1}; 'evaluate', {cellfree.channels(net, snr), 'maximum_ratio'}
              'beams_from_samples', {H, H, 'antennas', 2, 'snr', 1}
              'statistics_from_samples', {H, H, 'antennas', 2, 'data_snr', 1}}];
    values = [all_of({'max_power', 'priorities', 'combiner_powers', 'start', 'kappa', 'null_share', 'spacing'}, 0.5)
              all_of({'serving_gain_share', 'amplifier_efficiency', 'data_share', 'circuits', 'fronthaul'}, 0.4)
              all_of({'asleep', 'links', 'watts_per_gigabit', 'db_per_meter', 'fixed_power'}, 0.2)
              all_of({'targets', 'floors', 'tolerance', 'ap_cost', 'link_cost'}, 1e-3)
              all_of({'seed', 'drops', 'threads', 'users_per_ap', 'aps_per_user', 'antennas', 'serving_strongest'}, 2)
              all_of({'users', 'pilot_length', 'active_aps'}, 3)
              all_of({'samples', 'budget', 'height', 'factor_db', 'azimuth_spread', 'elevation_spread'}, 20)
              all_of({'side', 'reach', 'max_iterations'}, 500)
              all_of({'non_negative', 'within_caps', 'central', 'turn', 'serving_all', 'allow_unserved'}, true)
              all_of({'ap_height', 'user_height', 'shadowed_beyond', 'shadowing_db', 'decorrelation'}, 5)
              all_of({'gain_at_1m_db', 'path_loss_exponent', 'ap_share'}, 0.5)
              {'ap_costs', 1; 'link_costs', links; 'score', @(x) 1; 'powers', 'full'; 'exponent', 0.5}
              {'error_variance', 0.1; 'error_covariance', ones(2, 2, 5, 3)}
              {'carrier', 3e9; 'path_loss', 'log_distance'; 'shadowing', 'two_component'}
              all_of({'pilot_snr', 'data_snr', 'downlink_snr'}, snr)
              all_of({'serving', 'scaling', 'weights'}, links)
              all_of({'ap_quality', 'user_quality', 'aging'}, 0.9)
              all_of({'adc_bits', 'raw_bits', 'combined_bits'}, 3)
              {'best_effort', true; 'ignore_pilot_names', true; 'hardware', cellfree.hardware('adc_bits', 3)}
              {'progress', @(done) []; 'errors', 'mark'; 'active', [1, 0, 1]; 'gains', net.gains; 'independent', false
               'pilots', [1, 2, 1]; 'pilot_sequences', eye(3); 'check_units', false; 'always_awake', true
               'uplink.correlation', 'none'; 'scenario.correlation', 'local_scattering'
               'scenario.pilots', 'orthogonal'; 'setting', 'textbook'; 'normalize', 'each'
               'ap_positions', (1:5)' * [10, 20]; 'user_positions', (1:3)' * [30, 10]; 'phase', 'fixed'
               'correlation', eye(2); 'line_of_sight', cellfree.line_of_sight(drop{:}); 'nulled', false(5, 3)
               'objective', 'sum_rate'; 'combiner', 'local_mmse'; 'precoder', 'local_mmse'; 'receivers', 'uniform'
               'consumption', cellfree.consumption(0.2, 2e7, 'circuits', 0.1, 'data_share', 1, 'asleep', 0)}];
    % These options need another, which their error must name.
    needs = [all_of({'ap_cost', 'link_cost', 'ap_costs', 'link_costs'}, 'least power')
             all_of({'null_share', 'nulled'}, 'zero forcing')
             all_of(strcat({'local', 'central', 'evaluate_local', 'evaluate_central', 'statistics'}, '.hardware'), ...
                    'maximum_ratio')
             all_of({'fixed_power', 'search.consumption'}, 'efficiency')
             all_of({'beams.samples', 'beams.seed', 'search.samples', 'search.seed'}, 'MMSE')
             all_of({'search.max_power', 'search.non_negative', 'search.precoder'}, 'downlink')
             all_of({'gain_at_1m_db', 'path_loss_exponent'}, 'log_distance')
             all_of({'decorrelation', 'ap_share'}, 'two_component')
             {'targets', 'least_power'; 'exponent', 'fractional'; 'kappa', 'central'
              'search.combiner_powers', 'combiner'; 'ignore_pilot_names', 'score'}];
end
