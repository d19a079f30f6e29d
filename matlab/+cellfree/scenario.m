function made = scenario(aps, users, varargin)
    % A recipe for random networks of M APs and K users, for cellfree.realize, layout and local_scattering.
    %
    %   setting             'paper', the default, has one antenna and orthogonal pilots. 'textbook' has an urban
    %                       microcell, four correlated antennas, and 10 pilots that are chosen with the serving sets.
    %   correlation         The textbook's 'local_scattering', which each network then carries, or the paper's 'none'.
    %   pilots              'orthogonal', 'random', 'balanced', 'greedy' or 'with_clusters'. Default: 'random' if only
    %                       pilot_length is set on the paper's setting.
    %   pilot_length        tau.
    %   antennas            N.
    %   side                That of the wrapped square, in m. Default: 1000.
    %   serving_strongest   Serve each user by this many APs.
    %   serving_gain_share  Or by the fewest that hold this share of its gain.
    %   serving_all         Or by all, even under 'with_clusters'.
    %   pilot_snr           Linear. Default: 100 mW over the noise of 20 MHz.
    %   data_snr            The same.
    %   ap_positions        M x drops complex x + iy in m, or M x 2 x drops real x and y. Default: drawn.
    %   user_positions      The same, for the K users.
    %   path_loss           The paper's 'three_slope' law, or the textbook's 'log_distance' one.
    %   carrier             In Hz, for three slopes. Default: 1.9e9.
    %   ap_height           In m. Default: 15 for three slopes, and else 10.
    %   user_height         In m. Default: 1.65 for three slopes, and else 0.
    %   gain_at_1m_db       For the log-distance law. Default: -30.5.
    %   path_loss_exponent  The same. Default: 3.67.
    %   shadowed_beyond     Shorter links have no shadowing. Default: 50 m for three slopes, or else 0.
    %   shadowing           The paper's is 'independent' on each link. The textbook's has 'correlated_users'. The
    %                       'two_component' model of Ngo et al. has a part for each AP and one for each user.
    %   shadowing_db        Its standard deviation. Default: 8 in the paper, and 4 in the textbook.
    %   decorrelation       The distance in m that halves its correlation. Default: 9 for correlated users, and 100
    %                       for two components.
    %   ap_share            The APs' share of the variance of two components. Default: 0.5.
    %   check_units         As in cellfree.uplink.
    %
    % Example:
    %   scenario = cellfree.scenario(100, 40, 'setting', 'textbook');
    cellfree.internal.need(nargin, {'aps', 'users'});
    names = {'setting', 'pilots', 'pilot_length', 'antennas', 'side', 'serving_strongest', 'serving_gain_share', ...
             'serving_all', 'pilot_snr', 'data_snr', 'ap_positions', 'user_positions', 'path_loss', 'carrier', ...
             'ap_height', 'user_height', 'gain_at_1m_db', 'path_loss_exponent', 'shadowed_beyond', 'shadowing', ...
             'shadowing_db', 'decorrelation', 'ap_share', 'correlation', 'check_units'};
    given = cellfree.internal.options(varargin, names, 'aps', aps, 'users', users);
    for pair = {'ap_positions', 'user_positions'; aps, users}
        if isfield(given, pair{1})
            at = given.(pair{1});
            if isnumeric(at) && isreal(at) && ndims(at) <= 3 && isequal(size(at, 1), pair{2}) && size(at, 2) == 2
                at = double(full(at));
                given.(pair{1}) = complex(at(:, 1, :), at(:, 2, :));
            end
        end
    end
    made = cellfree.internal.make('scenario', 'layout', given, {'aps', 'users'});
end
