function found = search(net, vary, varargin)
    % Searches the 'links', the active 'aps', the 'pilots', or a cell array of them, for any objective.
    %
    % found = cellfree.search(net, vary, ...) keeps a move only if an exact solve proves it better. So the result is
    % never worse than a net that keeps the limits. It is local: a better network may exist. Under 'links', any link
    % with a gain may serve. Under 'aps' alone, an AP keeps its own links.
    %
    %   users_per_ap  The most users that an AP may serve: one number, or M x drops. At 0, it sleeps.
    %   aps_per_user  The most APs that may serve a user: one number, or K x drops.
    %   active_aps    The most APs that may serve anyone.
    %   downlink_snr  1 x 1 x drops, as snr in cellfree.beams, like max_power and non_negative. Without it, the
    %                 link is the uplink, whose objectives count the users' powers.
    %   objective     As in cellfree.optimize, like floors, targets, fixed_power and consumption. With that, least
    %                 power minimizes watts, and asleep and links are the costs.
    %   ap_cost       1 x 1 x drops for each active AP, in units of the SNR. Least power adds it, and efficiency
    %                 counts it in its fixed power.
    %   link_cost     The same for each link.
    %   ap_costs      M x drops: a cost for each AP, in place of ap_cost.
    %   link_costs    M x K x drops: one for each link, in place of link_cost.
    %   powers        'optimal' ones, the default, are solved for. The others are fixed: 'full', 'fractional' or
    %                 K x drops on the uplink, and 'equal_eta', 'equal_powers' or 'fractional' on the downlink.
    %                 Under 'equal_eta', an AP has one eta for all its users, as in Ngo et al. Under 'equal_powers',
    %                 it gives each of them the same power.
    %   exponent      That of fractional powers. Default: 0.5 for local beams, and else -0.5.
    %   score         Your own value: a function of one uplink that returns a number to maximize, or -Inf for a
    %                 network that is not allowed. Its values steer the search, and it must not be random. It is
    %                 the whole value, so an objective, a link, powers and receivers are refused beside it.
    %   ignore_pilot_names  Your statement that the score depends only on which users share a pilot, and not on the
    %                 pilots' indices. Each such grouping is then scored once.
    %   receivers     Those of the uplink: 'optimal', the default, or 'uniform'.
    %   combiner      For the uplink, as in cellfree.statistics. Default: maximum ratio.
    %   precoder      For the downlink, as in cellfree.beams, like the options of the samples.
    %   budget        The work for each drop, in solves. Default: the sum of 300 for the links, 400 for the APs and
    %                 300 for the pilots. Fixed powers get 20 times that, MMSE down to a tenth on large networks, and
    %                 a score has no limit.
    %
    % The result has the net, its M x K x drops serving and K x drops pilots, and its value with the costs. Max-min
    % on uncorrelated antennas adds the bound that all links give under those pilots. MMSE adds fresh_value, which the
    % same design has on new samples. A net that was given sequences has pilot_sequences in place of pilots.
    % failed_solves counts the networks that were passed over after an error. A drop that failed has pilots of 0.
    % converged says that no single move of a link, an AP or a pilot gains, and no exchange of two. It is false if the
    % budget ended the search first, as it does by default on large networks, or if the solve of such a move failed.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   found = cellfree.search(net, {'links', 'pilots'}, 'users_per_ap', 2);
    %   best = cellfree.maxmin(found.net);
    cellfree.internal.need(nargin, {'net', 'vary'});
    cellfree.internal.kind(net, 'net', {'uplink'});
    if isa(vary, 'string')
        vary = cellstr(vary);
    elseif ~iscell(vary)
        vary = {vary};
    end
    vary = cellfun(@cellfree.internal.text, vary, 'UniformOutput', false);
    if isempty(vary) || ~all(ismember(vary, {'links', 'aps', 'pilots'}))
        error('cellfree:Invalid', 'vary must be ''links'', ''aps'', ''pilots'', or a cell array of them');
    end
    names = {'users_per_ap', 'aps_per_user', 'active_aps', 'downlink_snr', 'objective', 'floors', 'targets', ...
             'fixed_power', 'consumption', 'ap_cost', 'link_cost', 'max_power', 'non_negative', 'receivers', ...
             'combiner', 'precoder', 'combiner_powers', 'budget', 'ap_costs', 'link_costs', 'powers', 'exponent', ...
             'score', 'ignore_pilot_names'};
    names = [names, cellfree.internal.sampling(), {'*'}];
    given = cellfree.internal.options(varargin, names, 'vary_links', ismember('links', vary), ...
                                      'vary_aps', ismember('aps', vary), 'vary_pilots', ismember('pilots', vary));
    given = cellfree.internal.renamed(given, 'max_power', 'ap_caps');
    given = cellfree.internal.renamed(given, 'receivers', 'receiver_rule');
    if isfield(given, 'powers') && ~isempty(cellfree.internal.text(given.powers))
        given = cellfree.internal.renamed(given, 'powers', 'power_rule');
    end
    given = cellfree.internal.spread(cellfree.internal.each(given, {'users_per_ap', 'aps_per_user'}));
    for name = {'ap_cost', 'link_cost'}
        if isfield(given, name{1}) && numel(given.(name{1})) > size(given.(name{1}), 3)
            error('cellfree:Shape', '%s must be one number, or 1 x 1 x drops. Costs that differ in a drop are %ss', ...
                  name{1}, name{1});
        end
    end
    if isfield(given, 'score')
        found = cellfree.internal.scored(net, given);
    else
        found = cellfree.internal.call('search', net, given);
    end
    found.net = cellfree.internal.upgraded(net);
    found.net.serving = found.serving;
    if isfield(found, 'pilot_sequences')
        if given.vary_pilots
            found.net.pilot_sequences = found.pilot_sequences;
        end
    elseif given.vary_pilots
        % A drop that failed has no links, and so needs no pilots of its own.
        found.net.pilots = max(found.pilots, 1);
    end
end
