function made = statistics_from_second_moments(mean, second_moments, noise, varargin)
    % The moments of APs that may depend on each other, to use as those of cellfree.statistics.
    %
    % With g(m, k, j) = v_mk' * h_mj, the gain of user j through AP m's combiner for user k:
    %
    %   mean            M x K x drops: E g(m, k, k), real or complex.
    %   second_moments  M x M x K x K x drops: E g(m, k, j) g(l, k, j)' at (m, l, k, j).
    %   noise           M x K x drops: E |v_mk|^2 over the linear data SNR. 0 marks an AP that does not serve k.
    %   max_power, priorities, active and check_units are options, as in cellfree.uplink.
    %
    % Example:
    %   best = cellfree.optimize(cellfree.statistics_from_second_moments([0.5; 0.5], 0.5 * ones(2), [0.5; 0.5]));
    cellfree.internal.need(nargin, {'mean', 'second_moments', 'noise'});
    given = cellfree.internal.options(varargin, {'max_power', 'priorities', 'active', 'check_units'}, ...
                                      'own_mean', mean, 'second_moments', second_moments, 'noise', noise);
    made = cellfree.internal.make('statistics', 'optimize_statistics', given, {'own_mean', 'second_moments', 'noise'});
end
