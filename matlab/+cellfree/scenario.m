function made = scenario(aps, users, varargin)
    % A recipe for random networks of M APs and K users, for cellfree.realize, layout and local_scattering.
    %
    %   setting             'paper', the default, has one antenna and orthogonal pilots. 'textbook' has an urban
    %                       microcell, four antennas, and 10 pilots that are chosen with the serving sets.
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
    %
    % Example:
    %   scenario = cellfree.scenario(100, 40, 'setting', 'textbook');
    cellfree.internal.need(nargin, {'aps', 'users'});
    names = {'setting', 'pilots', 'pilot_length', 'antennas', 'side', 'serving_strongest', 'serving_gain_share', ...
             'serving_all', 'pilot_snr', 'data_snr', 'ap_positions', 'user_positions'};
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
