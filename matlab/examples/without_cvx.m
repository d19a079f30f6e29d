% A script in the field's usual style, for the uplink of Ngo et al., "Cell-Free Massive MIMO Versus Small Cells".
% It draws its own network and has its own formula for the SINR. One line stands where the bisection in CVX would.

M = 50;  % APs
K = 12;  % users
tau = 6;  % pilots
side = 1000;  % m
noise = 20e6 * 1.381e-23 * 290 * 10^(9 / 10);  % W
p = 0.1 / noise;

setups = 20;
full_power = zeros(setups, 1);
controlled = zeros(setups, 1);
for n = 1:setups
    ap = side * complex(rand(M, 1), rand(M, 1));
    user = side * complex(rand(1, K), rand(1, K));
    beta = 10.^((-30.5 - 36.7 * log10(hypot(abs(ap - user), 10)) + 4 * randn(M, K)) / 10);
    pilot = randi(tau, 1, K);

    % The estimates' variances, and SINR = signal .* eta ./ (interference' * eta + thermal).
    shared = double(pilot' == pilot);
    variance = tau * p * beta.^2 ./ (tau * p * beta * shared + 1);
    signal = sum(variance)'.^2;
    interference = beta' * variance + (shared - eye(K)) .* (beta' * (variance ./ beta)).^2;
    thermal = sum(variance)' / p;
    sinr = @(eta) signal .* eta ./ (interference' * eta + thermal);

    best = cellfree.optimize(cellfree.problem_from_gains(signal, interference, thermal));

    full_power(n) = log2(1 + min(sinr(ones(K, 1))));
    controlled(n) = log2(1 + min(sinr(best.powers)));

    % The toolbox also knows this model, and needs only the gains for it.
    net = cellfree.uplink(beta, 'pilots', pilot, 'pilot_length', tau, 'pilot_snr', p, 'data_snr', p);
    same = cellfree.baseline(net);
    assert(abs(same.min_rate / controlled(n) - 1) < 1e-8);
end
fprintf('The least rate is %.2f bit/s/Hz at full power, and %.2f with power control.\n', ...
        mean(full_power), mean(controlled));
